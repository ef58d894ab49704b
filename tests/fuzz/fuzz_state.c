/* The input as a saved state, which must play, and survive being saved and read again. */
#include "tests/fuzz/fuzz.h"

#include "control/state/state.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct control control;
    struct buffer saved = {0};
    struct error error;

    fuzz_open(&control);

    struct snapshot *state = snapshot_create(&control.synth.link.config);

    if (state_parse(state, "state", data, size, &error)) {
        snapshot_restore(state, &control.synth);
        fuzz_play(&control);
        snapshot_free(state);
        state = snapshot_capture(&control.synth);
        state_format(state, &saved);
        snapshot_free(state);
        state = snapshot_create(&control.synth.link.config);
        if (!state_parse(state, "saved", saved.data, saved.size, &error))
            abort();
    }
    snapshot_free(state);
    buffer_free(&saved);
    control_close(&control);
    return 0;
}
