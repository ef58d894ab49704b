#include "control/hosts/daemon/midi_input.h"

#include <math.h>

#include "control/base/log.h"
#include "control/synth/keyboard.h"

enum {
    EVENTS_PER_TURN = 512 /* so that a flood of MIDI does not shut OSC out */
};

void midi_input_open(struct midi_input *input, struct control *control)
{
    const struct settings *settings = control->settings;
    struct error error;

    *input = (struct midi_input){.control = control, .choice_is_stale = true};
    if (settings_are_fixed(settings))
        log_line(LOG_WARNING, "the fixed kernel has no voices, so MIDI is ignored");
    if (!settings->alsa || settings_are_fixed(settings))
        return;
    input->sequencer = sequencer_open(settings->jack_name, settings->midi_connect, &error);
    if (!input->sequencer)
        log_line(LOG_WARNING, "no ALSA sequencer (%s); MIDI can still come through JACK and OSC",
                 error.text);
}

void midi_input_close(struct midi_input *input)
{
    if (input->sequencer)
        sequencer_close(input->sequencer);
    input->sequencer = NULL;
}

void midi_input_reconfigure(struct midi_input *input)
{
    if (input->sequencer)
        sequencer_connect_all(input->sequencer);
    input->choice_is_stale = true;
}

bool midi_input_take_choice(struct midi_input *input, struct midi_choice *choice)
{
    const struct settings *settings = input->control->settings;
    const bool devices_changed = input->sequencer && sequencer_take_news(input->sequencer);

    if (!(input->choice_is_stale || devices_changed) || settings_are_fixed(settings))
        return false;
    input->choice_is_stale = false;
    *choice = (struct midi_choice){.patterns = duplicate_text(settings->midi_connect)};
    if (input->sequencer)
        sequencer_list_devices(input->sequencer, &choice->alsa_devices);
    return true;
}

void midi_input_forget_jack(struct midi_input *input)
{
    keyboard_forget(&input->control->synth.ensemble, SOURCE_JACK, SOURCE_JACK);
    input->jack_parser.size = 0;
    input->jack_lost = input->jack_unplugged = 0;
}

int midi_input_fd(const struct midi_input *input)
{
    return input->sequencer && !input->sequencer_has_more ? sequencer_fd(input->sequencer) : -1;
}

uint64_t midi_input_keep_time(struct midi_input *input, struct jack_host *jack, uint64_t present)
{
    struct synth *synth = &input->control->synth;
    struct transport_report report;

    synth->clock.present = present;
    synth->clock.midi_latency = jack ? midi_latency_frames(jack_host_stats(jack).period) : 0;
    while (jack && jack_host_read_transport(jack, &report))
        beat_clock_take_transport(&synth->clock, report);
    if (link_has_room(&synth->link)) {
        link_begin(&synth->link, 0);
        beat_clock_poll(&synth->clock);
    }
    return present + synth->clock.midi_latency;
}

static bool may_go_on(const struct midi_input *input, int events)
{
    return events < EVENTS_PER_TURN && link_has_room(&input->control->synth.link);
}

bool midi_input_read_jack(struct midi_input *input, struct jack_host *jack)
{
    struct control *control = input->control;
    const struct jack_stats stats = jack_host_stats(jack);
    struct engine_link *link = &control->synth.link;
    struct midi_chunk chunk;
    int events = 0;

    for (; may_go_on(input, events) && jack_host_read_midi(jack, &chunk); events++) {
        link_begin(link, chunk.frame + midi_latency_frames(stats.period));
        midi_receive(&control->synth.midi, &input->jack_parser, SOURCE_JACK, chunk.bytes,
                     chunk.size);
    }
    if (events > 0) {
        link_flush(link);
        jack_host_confirm_midi(jack);
    }
    if (!may_go_on(input, events))
        return true;

    /* JACK does not say which connection an event came by, so all of its notes are released. */
    if (stats.midi_lost != input->jack_lost || stats.midi_unplugged != input->jack_unplugged) {
        link_begin(link, 0);
        keyboard_forget(&control->synth.ensemble, SOURCE_JACK, SOURCE_JACK);
        control->counters.dropped += stats.midi_lost - input->jack_lost;
        input->jack_lost = stats.midi_lost;
        input->jack_unplugged = stats.midi_unplugged;
    }
    return false;
}

double midi_input_run_timers(struct midi_input *input, uint64_t frame)
{
    struct synth *synth = &input->control->synth;

    if (isinf(midi_receiver_deadline(&synth->midi)))
        return INFINITY;
    if (link_has_room(&synth->link)) {
        link_begin(&synth->link, frame);
        midi_receiver_poll(&synth->midi);
    }
    return fmax(midi_receiver_deadline(&synth->midi) - link_clock(&synth->link), 0.001);
}

bool midi_input_read_sequencer(struct midi_input *input, bool readable, uint64_t frame)
{
    struct control *control = input->control;

    input->sequencer_has_more |= readable;
    for (int events = 0; input->sequencer_has_more && may_go_on(input, events); events++) {
        link_begin(&control->synth.link, frame);
        input->sequencer_has_more =
            sequencer_read(input->sequencer, &control->synth.midi, &control->counters.dropped);
    }
    return input->sequencer_has_more;
}
