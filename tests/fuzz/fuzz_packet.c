/* The input as one datagram, and again as a TCP stream. */
#include "tests/fuzz/fuzz.h"

#include "control/base/sleep.h"
#include "control/dispatch/dispatcher.h"
#include "control/osc/framing.h"

static void receive(struct dispatcher *dispatcher, const uint8_t *data, size_t size)
{
    dispatcher_receive(dispatcher, &(struct peer){0}, data, size,
                       dispatcher_read_clocks(dispatcher));
    dispatcher_run(dispatcher, &(struct timebase){.now_ns = monotonic_ns()});
    fuzz_play(dispatcher->control);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct control control;
    struct dispatcher dispatcher = {.control = &control, .log.busy_until_ns = NO_DEADLINE};
    struct deframer deframer = {0};
    const uint8_t *end = data + size;
    struct error error;

    fuzz_open(&control);
    receive(&dispatcher, data, size);
    while (deframer_feed(&deframer, &data, end, 1000, &error) == DEFRAME_PACKET) {
        receive(&dispatcher, deframer.packet.data, deframer.packet.size);
        deframer_next(&deframer);
    }
    buffer_free(&deframer.packet);
    dispatcher_free(&dispatcher);
    control_close(&control);
    return 0;
}
