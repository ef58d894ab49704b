/* The input as one datagram, and again as a TCP stream, while loads end only now and then. */
#include "tests/fuzz/fuzz.h"

#include "control/base/sleep.h"
#include "control/dispatch/dispatcher.h"
#include "control/osc/framing.h"

/* The control comes first, since it is the context of the host's functions. */
struct host {
    struct control control;
    struct dispatcher dispatcher;
    struct buffer jobs; /* each struct job * that has not ended, oldest first */
};

static void hold_job(void *context, struct job *job)
{
    buffer_append(&((struct host *)context)->jobs, (void *)&job, sizeof(struct job *));
}

static void drop_scheduled(void *context)
{
    dispatcher_drop_scheduled(&((struct host *)context)->dispatcher);
}

static void run(struct host *host)
{
    dispatcher_run(&host->dispatcher, &(struct timebase){.now_ns = monotonic_ns()});
    fuzz_play(&host->control);
}

/* Fuzzed names must not reach the disk, so the job fails unworked. */
static void end_job(struct host *host)
{
    dispatcher_finish(&host->dispatcher, *(struct job **)(void *)host->jobs.data);
    buffer_drop_front(&host->jobs, sizeof(struct job *));
    run(host);
}

/* A packet's size picks its sender, and whether a job ends after it. */
static void receive(struct host *host, const uint8_t *data, size_t size)
{
    dispatcher_receive(&host->dispatcher, &(struct peer){.bytes = {(uint8_t)(size / 4 % 2)}}, data,
                       size, dispatcher_read_clocks(&host->dispatcher));
    run(host);
    if (size / 4 % 3 == 0 && host->jobs.size > 0)
        end_job(host);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct host host = {.dispatcher.log.busy_until_ns = NO_DEADLINE};
    struct deframer deframer = {0};
    const uint8_t *end = data + size;
    struct error error;

    fuzz_open(&host.control);
    host.control.host.submit = hold_job;
    host.control.host.drop_scheduled = drop_scheduled;
    dispatcher_init(&host.dispatcher, &host.control);
    receive(&host, data, size);
    while (deframer_feed(&deframer, &data, end, 1000, &error) == DEFRAME_PACKET) {
        receive(&host, deframer.packet.data, deframer.packet.size);
        deframer_next(&deframer);
    }
    while (host.jobs.size > 0)
        end_job(&host);
    buffer_free(&deframer.packet);
    buffer_free(&host.jobs);
    dispatcher_free(&host.dispatcher);
    control_close(&host.control);
    return 0;
}
