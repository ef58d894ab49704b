/*
 * For LD_PRELOAD. Times each call of a JACK client's process callback. At exit it writes three
 * int64 for each to the file that CALLBACK_TIMES names: its start on the monotonic clock, its
 * length on that clock, and its thread's CPU time, all in nanoseconds.
 */
#include <jack/jack.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/base/sleep.h"
#include "tests/integration/tools/preload.h"

enum {
    MAX_CALLS = 1 << 18 /* eleven minutes of 128 frames */
};

static struct {
    JackProcessCallback callback;
    struct call {
        int64_t start_ns, wall_ns, cpu_ns;
    } calls[MAX_CALLS];
    _Atomic size_t count;
} timer;

static int on_process(jack_nframes_t frames, void *data)
{
    const int64_t cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    const int64_t start_ns = monotonic_ns();
    const int result = timer.callback(frames, data);
    const int64_t wall_ns = monotonic_ns() - start_ns;
    const struct call call = {start_ns, wall_ns, clock_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_ns};

    if (timer.count < MAX_CALLS) {
        timer.calls[timer.count] = call;
        timer.count++;
    }
    return result;
}

int jack_set_process_callback(jack_client_t *client, JackProcessCallback process_callback,
                              void *arg)
{
    FIND_NEXT(jack_set_process_callback);
    timer.callback = process_callback;
    return next(client, on_process, arg);
}

__attribute__((destructor)) static void report(void)
{
    const char *path = getenv("CALLBACK_TIMES");
    FILE *file = path && timer.count > 0 ? fopen(path, "wb") : NULL;

    if (file) {
        fwrite(timer.calls, sizeof timer.calls[0], timer.count, file);
        fclose(file);
    }
}
