/* The input as a patch, which must play, and survive being saved and read again. */
#include "tests/fuzz/fuzz.h"

#include <string.h>

#include "control/formats/patch_writer.h"
#include "control/synth/keyboard.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct patch *patch = patch_file_parse("patch", data, size, &error);
    struct control control;
    struct buffer saved = {0};

    if (!patch)
        return 0;
    patch_file_format(patch, &saved);
    asset_release(patch);
    patch = patch_file_parse("saved", saved.data, saved.size, &error);
    if (!patch)
        abort();
    fuzz_open(&control);
    ensemble_set_patch(&control.synth.ensemble, 0, patch);
    for (int key = 0; key < KEYS; key += 42) {
        keyboard_press(&control.synth.ensemble, 0, (struct held_key){key, 0.7, SOURCE_OSC});
        fuzz_play(&control);
    }
    keyboard_lift_all(&control.synth.ensemble, 0);
    fuzz_play(&control);
    control_close(&control);
    asset_release(patch);
    buffer_free(&saved);
    return 0;
}
