#include "control/synth/synth.h"

void synth_init(struct synth *synth, const struct settings *settings,
                const struct engine_config *config)
{
    *synth = (struct synth){.link.config = *config, .reverb = settings->reverb};
    rows_init(&synth->rows, &synth->link, settings->bank_smoothing);
    ensemble_init(&synth->ensemble, &synth->link, settings->bend_range);
    players_init(&synth->players, &synth->link);
    beat_clock_init(&synth->clock, &synth->link);
    midi_receiver_init(&synth->midi, &synth->ensemble, &synth->clock, settings);
}

void synth_free(struct synth *synth)
{
    midi_receiver_free(&synth->midi);
    ensemble_free(&synth->ensemble);
    players_free(&synth->players);
    link_detach(&synth->link);
    tables_free(&synth->tables);
    rows_free(&synth->rows);
}

void synth_drop_files(struct synth *synth)
{
    link_begin(&synth->link, 0);
    voice_allocator_drop_files(&synth->ensemble.voices);
    players_drop_files(&synth->players);
}

void synth_resend(struct synth *synth)
{
    synth_set_gain(synth, synth->gain, 0);
    synth_set_reverb(synth, synth->reverb, 0);
    beat_clock_resend(&synth->clock);
    tables_resend(&synth->tables, &synth->link);
    if (synth->rows.used > 0)
        rows_resend(&synth->rows);
    ensemble_restart(&synth->ensemble);
    players_resend(&synth->players);
}

void synth_set_reverb(struct synth *synth, struct reverb_values values, double seconds)
{
    struct engine_link *link = &synth->link;
    const struct op send = {OP_BANK_SEND, .count = 1, .frames = link_frames(link, seconds)};

    synth->reverb = values;
    if (!link->config.kernel)
        return;
    *(struct reverb_settings *)link_add(link, (struct op){OP_REVERB, .count = 1},
                                        sizeof(struct reverb_settings)) =
        reverb_design(&values, link->config.design.rate);
    *(double *)link_add(link, send, sizeof values.bank) = values.bank;
}

void synth_clear_reverb(struct synth *synth)
{
    if (synth->link.config.kernel)
        link_add(
            &synth->link,
            (struct op){OP_REVERB_CLEAR, .frames = declick_frames(synth->link.config.design.rate)},
            0);
}

void synth_set_gain(struct synth *synth, double gain, double seconds)
{
    const struct op op = {OP_GAIN, .count = 1, .frames = link_frames(&synth->link, seconds)};

    *(double *)link_add(&synth->link, op, sizeof gain) = gain;
    synth->gain = gain;
}
