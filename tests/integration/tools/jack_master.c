/*
 * usage: jack_master BEAT_TYPE TEMPO BEAT TEMPO [ahead]
 *
 * A timebase master with four beats to the bar, whose tempo changes from the first to the second at
 * BEAT. Like a sequencer's metronome, its port master:beat gives the beat at each frame of the
 * transport, and -1 while that stands.
 *
 * It works its position out from the frame that the server asks about. With "ahead" it adds a
 * period to its last answer instead, as some masters do.
 *
 * SIGUSR1 starts or stops the transport, SIGUSR2 moves it to one second, and SIGTERM ends it.
 */
#include <jack/jack.h>
#include <jack/transport.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define TICKS_PER_BEAT 1920
#define BEATS_PER_BAR 4

struct master {
    jack_client_t *client;
    jack_port_t *port;
    double beat_type, tempo[2], change_beat;
    bool counts_ahead;
    jack_nframes_t answered; /* the frame of its last answer */
};

/* jackd may leave a position's own frame_rate at 0 before the transport has first rolled. */
static double beat_at(const struct master *master, jack_nframes_t frame)
{
    const double minutes = frame / 60.0 / jack_get_sample_rate(master->client);
    const double change = master->change_beat / master->tempo[0];

    return minutes < change ? minutes * master->tempo[0]
                            : master->change_beat + (minutes - change) * master->tempo[1];
}

static void on_timebase(jack_transport_state_t state, jack_nframes_t frames,
                        jack_position_t *position, int is_new, void *data)
{
    struct master *master = data;

    (void)state;
    master->answered =
        master->counts_ahead && !is_new ? master->answered + frames : position->frame;

    const double beat = beat_at(master, master->answered);
    const int32_t ticks = (int32_t)(beat * TICKS_PER_BEAT), beats = ticks / TICKS_PER_BEAT;

    position->valid = JackPositionBBT;
    position->bar = beats / BEATS_PER_BAR + 1;
    position->beat = beats % BEATS_PER_BAR + 1;
    position->tick = ticks % TICKS_PER_BEAT;
    position->bar_start_tick = (position->bar - 1.0) * BEATS_PER_BAR * TICKS_PER_BEAT;
    position->beats_per_bar = BEATS_PER_BAR;
    position->beat_type = (float)master->beat_type;
    position->ticks_per_beat = TICKS_PER_BEAT;
    position->beats_per_minute = master->tempo[beat >= master->change_beat];
}

static int on_process(jack_nframes_t frames, void *data)
{
    const struct master *master = data;
    float *samples = jack_port_get_buffer(master->port, frames);
    jack_position_t position;
    const bool is_rolling = jack_transport_query(master->client, &position) == JackTransportRolling;

    for (jack_nframes_t i = 0; samples && i < frames; i++)
        samples[i] = is_rolling ? (float)beat_at(master, position.frame + i) : -1;
    return 0;
}

static void obey(jack_client_t *client, const sigset_t *signals)
{
    for (int received; sigwait(signals, &received) == 0 && received != SIGTERM;) {
        if (received == SIGUSR2)
            jack_transport_locate(client, jack_get_sample_rate(client));
        else if (jack_transport_query(client, NULL) == JackTransportStopped)
            jack_transport_start(client);
        else
            jack_transport_stop(client);
    }
}

int main(int argc, char **argv)
{
    sigset_t signals;

    if (argc < 5)
        return EXIT_FAILURE;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGUSR1);
    sigaddset(&signals, SIGUSR2);
    sigprocmask(SIG_BLOCK, &signals, NULL);

    struct master master = {
        .client = jack_client_open("master", JackNoStartServer, NULL),
        .beat_type = strtod(argv[1], NULL),
        .tempo = {strtod(argv[2], NULL), strtod(argv[4], NULL)},
        .change_beat = strtod(argv[3], NULL),
        .counts_ahead = argc > 5,
    };

    if (!master.client)
        return EXIT_FAILURE;
    master.port =
        jack_port_register(master.client, "beat", JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
    if (!master.port || jack_set_process_callback(master.client, on_process, &master) ||
        jack_activate(master.client) ||
        jack_set_timebase_callback(master.client, 0, on_timebase, &master))
        return EXIT_FAILURE;
    fputs("ready\n", stderr);
    obey(master.client, &signals);
    jack_release_timebase(master.client);
    return jack_client_close(master.client);
}
