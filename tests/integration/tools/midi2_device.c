/*
 * usage: midi2_device
 *
 * Stands in for a MIDI 2.0 keyboard on the ALSA sequencer: port 0 is the catch-all, which repeats
 * what port 1 carries. Each SIGUSR1 plays a note on both, and SIGTERM unplugs it.
 */
#include <alsa/asoundlib.h>
#include <signal.h>

#define UMP_ENDPOINT (1 << 9)

int main(void)
{
    const unsigned readable = SND_SEQ_PORT_CAP_READ | SND_SEQ_PORT_CAP_SUBS_READ;
    const unsigned type = SND_SEQ_PORT_TYPE_MIDI_GENERIC | SND_SEQ_PORT_TYPE_HARDWARE;
    snd_seq_t *sequencer;
    sigset_t signals;
    int received;

    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    if (snd_seq_open(&sequencer, "default", SND_SEQ_OPEN_OUTPUT, 0) < 0 ||
        snd_seq_set_client_name(sequencer, "Keystage") < 0 ||
        snd_seq_create_simple_port(sequencer, "MIDI 2.0", readable | UMP_ENDPOINT, type) < 0 ||
        snd_seq_create_simple_port(sequencer, "Group 1 (Keys)", readable, type) < 0)
        return EXIT_FAILURE;
    while (sigwait(&signals, &received) == 0 && received == SIGUSR1) {
        for (unsigned char port = 0; port < 2; port++) {
            snd_seq_event_t event = {0};

            snd_seq_ev_set_source(&event, port);
            snd_seq_ev_set_subs(&event);
            snd_seq_ev_set_direct(&event);
            event.type = SND_SEQ_EVENT_NOTEON;
            event.data.note = (snd_seq_ev_note_t){.note = 57, .velocity = 127};
            snd_seq_event_output_direct(sequencer, &event);
        }
    }
    return snd_seq_close(sequencer) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
