/*
 * usage: jack_probe FILE PORT...
 *
 * Records the ports as interleaved floats until SIGTERM. FILE.times gets each period's first frame,
 * wall-clock time and JACK frame time, and can be read while it grows. SIGUSR1 turns freewheeling
 * on and off. It writes from its callback, so a server that does not wait for it may go on without
 * it. The frame time shows that, since it is read after the samples.
 */
#include <jack/jack.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/base/sleep.h"

enum {
    FLUSH_FRAMES = 2048
};

struct probe {
    jack_client_t *client;
    jack_port_t *ports[MAX_OUTPUTS];
    int count;
    FILE *sound, *times;
    unsigned long frame;
    _Atomic int warm_up; /* periods until the connections are sure to be in use; -1 before them */
};

static int on_process(jack_nframes_t frames, void *data)
{
    struct probe *probe = data;
    const int64_t now_ns = clock_ns(CLOCK_REALTIME);
    const float *inputs[MAX_OUTPUTS];

    if (probe->warm_up > 0 && --probe->warm_up == 0)
        fputs("recording\n", stderr);
    if (probe->warm_up != 0)
        return 0;
    for (int c = 0; c < probe->count; c++)
        inputs[c] = jack_port_get_buffer(probe->ports[c], frames);
    for (jack_nframes_t i = 0; i < frames; i++)
        for (int c = 0; c < probe->count; c++)
            fwrite(&inputs[c][i], sizeof(float), 1, probe->sound);
    fprintf(probe->times, "%lu %.7f %u\n", probe->frame, (double)now_ns / NS_PER_SECOND,
            jack_last_frame_time(probe->client));
    probe->frame += frames;
    if (probe->frame % FLUSH_FRAMES < frames)
        fflush(probe->times);
    return 0;
}

static void need(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "jack_probe: cannot %s\n", what);
        exit(EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    struct probe probe = {.count = argc - 2, .warm_up = -1};
    char name[4096];
    sigset_t signals;
    int received;

    need(argc > 2 && probe.count <= MAX_OUTPUTS, "run without FILE PORT...");
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGUSR1);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    snprintf(name, sizeof name, "%s.times", argv[1]);
    probe.sound = fopen(argv[1], "wb");
    probe.times = fopen(name, "w");
    need(probe.sound && probe.times, "write");

    jack_client_t *client = jack_client_open("probe", JackNoStartServer, NULL);

    need(client, "join the server");
    probe.client = client;
    for (int c = 0; c < probe.count; c++) {
        snprintf(name, sizeof name, "in_%d", c + 1);
        probe.ports[c] =
            jack_port_register(client, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
    }
    jack_set_process_callback(client, on_process, &probe);
    need(jack_activate(client) == 0, "start");
    for (int c = 0; c < probe.count; c++)
        need(jack_connect(client, argv[c + 2], jack_port_name(probe.ports[c])) == 0, "connect");
    fprintf(stderr, "rate %u\n", jack_get_sample_rate(client));
    probe.warm_up = 4;
    for (int freewheel = 1; sigwait(&signals, &received) == 0 && received == SIGUSR1;
         freewheel ^= 1)
        need(jack_set_freewheel(client, freewheel) == 0, "switch freewheeling");
    probe.warm_up = -1; /* closing disconnects the ports a period before it stops the callback */
    jack_client_close(client);
    need(!ferror(probe.sound) && !ferror(probe.times), "write");
    return fclose(probe.sound) != 0 || fclose(probe.times) != 0;
}
