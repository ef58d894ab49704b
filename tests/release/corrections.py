"""The cases that sound different from the last release on purpose.

Each entry is the name of a case and the reason, as a sentence. A case that is listed must differ, so
the table is emptied when scripts/compare-release moves on to a new release.
"""

CORRECTIONS: dict[str, str] = {
    "meeting-layers-key-set-to-its-default": "A key that was set applies to the layers, also at its default.",
    "meeting-layers-choice-set-to-its-default": "So does a choice, such as filter.type = off.",
    "meeting-layers-knob-at-the-default": "A knob that comes to the key's default no longer jumps to the "
                                          "layer's own value.",
    "meeting-layers-knob-at-rest-in-a-state": "A state keeps what a knob has set in a layer, also when its "
                                              "controller is back at 0.",
    "meeting-layers-saved-under-a-program": "A program plays the saved version of its layers.",
    "meeting-renewal-of-unison": "/patch/renew gives held notes a new unison, without a new attack.",
    "meeting-change-of-stretch": "Ratios glide between knots, where they stepped.",
    "meeting-change-of-detuning": "So do the unison copies.",
    "meeting-morph-of-ratios": "So do the ratios of a morph.",
    "play-edited-layers-4": "An outer patch's encoder starts from the layer's value, with no jump.",
    "saved-layers-1": "An outer patch's encoder starts from the layer's value, with no jump.",
    "saved-patches-of-release-2": "An edited partial makes the LFO of glass move a ratio, which glides.",
    "play-resets-2": "/panic fades the reverb's tail from its own sample, and not from its block's start.",
    "play-resets-5": "/panic fades the reverb's tail from its own sample, and not from its block's start.",
}
