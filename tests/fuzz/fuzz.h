/* A small synthesizer for the fuzz targets to play what they parse. */
#pragma once

#include <math.h>
#include <stdlib.h>

#include "control/commands/control.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void fuzz_reply(void *context, const struct peer *peer, const struct message *message)
{
    struct buffer packet = {0};

    (void)context, (void)peer;
    message_encode(message, &packet);
    buffer_free(&packet);
}

static inline void fuzz_refuse(void *context, const struct peer *peer, const char *address,
                               const char *cause)
{
    (void)context, (void)peer, (void)address, (void)cause;
}

/* Fuzzed names must not reach the disk, so every job fails unworked. */
static inline void fuzz_submit(void *control, struct job *job)
{
    control_finish(control, job);
}

static inline struct host_status fuzz_status(void *context)
{
    (void)context;
    return (struct host_status){0};
}

static inline void fuzz_open(struct control *control)
{
    static struct settings settings;
    static struct presets presets;
    const struct control_host host = {fuzz_reply, fuzz_refuse, fuzz_status,
                                      NULL,       fuzz_submit, .context = control};
    struct engine_config config;
    struct error error;

    if (!presets.patch) {
        field_set_defaults(settings_table(), &settings);
        settings.bank_size = 64;
        settings.channels = 3;
        settings.voices = 3;
        settings.voice_partials = 24;
        settings.track_rows = 3;
        presets_load(&presets, &settings, NULL, NULL, &error);
    }
    if (!settings_engine_config(&settings, 8000, &config, &error))
        abort();
    control_open(control, &settings, &presets, &config, host);
    if (!control_create_engine(control, &error))
        abort();
}

/* Whatever was asked for, the limiter holds. */
static inline void fuzz_play(struct control *control)
{
    float samples[3][50];

    link_flush(&control->synth.link);
    engine_process(control->synth.link.engine, NULL,
                   (float *[]){samples[0], samples[1], samples[2]}, 50);
    control_reclaim(control);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < 50; i++)
            if (!(fabsf(samples[c][i]) <= 1))
                abort();
}
