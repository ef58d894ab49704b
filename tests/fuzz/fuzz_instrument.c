/* The input as an instrument file with a true checksum, which must play and be written back. */
#include "tests/fuzz/fuzz.h"

#include "control/formats/instrument/instrument_file.h"
#include "control/synth/keyboard.h"

static void play(struct measured_instrument *measured, double morph)
{
    struct patch *patch = patch_create();
    struct control control;

    patch->measured[0].instrument = asset_retain(measured);
    patch->measured[1].instrument = morph > 0 ? asset_retain(measured) : NULL;
    patch->values.engine[VOICE_MORPH] = morph;
    patch->values.undamped = 64;
    fuzz_open(&control);
    ensemble_set_patch(&control.synth.ensemble, 0, patch);
    for (int n = 0; n < 8; n++) {
        keyboard_press(&control.synth.ensemble, 0,
                       (struct held_key){42 * (n % 4), (n + 1) / 8.0, SOURCE_OSC});
        fuzz_play(&control);
    }
    keyboard_lift_all(&control.synth.ensemble, 0);
    fuzz_play(&control);
    control_close(&control);
    asset_release(patch);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer file = {0}, saved = {0};
    struct error error;

    buffer_append(&file, data, size);
    if (size >= INSTRUMENT_HEADER_SIZE)
        instrument_file_seal(file.data, size);

    struct measured_instrument *measured = instrument_file_parse("file", file.data, size, &error);

    if (measured) {
        play(measured, (double)(size % 3) / 2);
        instrument_file_format(measured, &saved);
        asset_release(measured);
        measured = instrument_file_parse("saved", saved.data, saved.size, &error);
        if (!measured)
            abort();
    }
    asset_release(measured);
    buffer_free(&file);
    buffer_free(&saved);
    return 0;
}
