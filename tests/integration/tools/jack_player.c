/*
 * usage: jack_player PORT FRAME HEX [FRAME HEX]...
 *
 * Sends MIDI events to a JACK port, at frames that count from when it is connected. Prints JACK's
 * time of frame 0 and then "sent", and stays until SIGTERM.
 *
 * With PLAYER_DEVICE set, its port is physical and has that alias, like a port of a MIDI bridge.
 */
#include <jack/jack.h>
#include <jack/midiport.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct player {
    jack_client_t *client;
    jack_port_t *port;
    char **events; /* what is left of the arguments */
    long frame;    /* negative while the connection settles */
};

static void send_event(void *buffer, jack_nframes_t offset, const char *hex)
{
    const size_t size = strlen(hex) / 2;
    jack_midi_data_t *bytes = jack_midi_event_reserve(buffer, offset, size);

    for (size_t i = 0; bytes && i < size; i++)
        bytes[i] = (jack_midi_data_t)strtol((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
}

static int on_process(jack_nframes_t frames, void *data)
{
    struct player *player = data;
    void *buffer = jack_port_get_buffer(player->port, frames);
    long due;

    jack_midi_clear_buffer(buffer);
    if (!jack_port_connected(player->port) || !*player->events)
        return 0;
    if (player->frame == 0)
        fprintf(stderr, "%u\n", jack_last_frame_time(player->client));
    while (*player->events && (due = strtol(*player->events, NULL, 10) - player->frame) < frames) {
        send_event(buffer, (jack_nframes_t)due, player->events[1]);
        player->events += 2;
    }
    if (!*player->events)
        fputs("sent\n", stderr);
    player->frame += frames;
    return 0;
}

/* PipeWire 1 shows a connection before events flow through it. The wait is in whole periods. */
static long settling_frames(jack_client_t *client)
{
    const long period = jack_get_buffer_size(client);

    return (4 + jack_get_sample_rate(client) / 5 / period) * period;
}

int main(int argc, char **argv)
{
    struct player player = {.events = argv + 2};
    const char *device = getenv("PLAYER_DEVICE");
    sigset_t signals;
    int received;

    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    player.client = jack_client_open("player", JackNoStartServer, NULL);
    if (argc % 2 != 0 || !player.client)
        return EXIT_FAILURE;
    player.frame = -settling_frames(player.client);
    player.port = jack_port_register(player.client, "out", JACK_DEFAULT_MIDI_TYPE,
                                     JackPortIsOutput | (device ? JackPortIsPhysical : 0), 0);
    if (device && jack_port_set_alias(player.port, device) != 0)
        return EXIT_FAILURE;
    if (jack_set_process_callback(player.client, on_process, &player) ||
        jack_activate(player.client) ||
        (*argv[1] && jack_connect(player.client, jack_port_name(player.port), argv[1])))
        return EXIT_FAILURE;
    sigwait(&signals, &received);
    return jack_client_close(player.client);
}
