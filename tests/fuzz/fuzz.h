/* A small synthesizer for the fuzz targets to play what they parse. */
#pragma once

#include <math.h>
#include <stdlib.h>

#include "control/control.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void fuzz_reply(void *context, const struct peer *peer, const struct message *message)
{
    struct buffer packet = {0};

    (void)context, (void)peer;
    message_encode(message, &packet);
    buffer_free(&packet);
}

static inline struct host_status fuzz_status(void *context)
{
    (void)context;
    return (struct host_status){0};
}

static inline void fuzz_open(struct control *control)
{
    static struct settings settings;
    struct engine_config config;
    struct error error;

    field_set_defaults(settings_table(), &settings);
    settings.bank_size = 64;
    settings.channels = 3;
    if (!settings_engine_config(&settings, 8000, &config, &error) ||
        !control_open(control, &settings, &config,
                      (struct control_host){.reply = fuzz_reply, .status = fuzz_status}, &error))
        abort();
}

/* Whatever was asked for, the limiter holds. */
static inline void fuzz_play(struct control *control)
{
    float samples[3][50];

    link_flush(&control->link);
    engine_process(control->link.engine, (float *[]){samples[0], samples[1], samples[2]}, 50);
    control_reclaim(control);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < 50; i++)
            if (!(fabsf(samples[c][i]) <= 1))
                abort();
}
