/* The input as a score of any format. */
#include "tests/fuzz/fuzz.h"

#include "control/score/score.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct control control;
    struct score score;
    struct error error;

    fuzz_open(&control);
    if (score_parse(&score, "score", data, size, control.settings, &error)) {
        for (size_t i = 0; i < score.count; i++) {
            control_run(&control, score.events[i].call, &(struct peer){0});
            fuzz_play(&control);
        }
    }
    score_free(&score);
    control_close(&control);
    return 0;
}
