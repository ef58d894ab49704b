/* What `top` knows of the daemon: the latest reply to each query, cut to size. Main thread. */
#pragma once

#include "control/base/limits.h"
#include "control/osc/message.h"

#define LOWEST_HZ 20.0
#define HIGHEST_HZ 20000.0

enum {
    MAX_BANDS = 512,
    SHOWN_VOICES = 256,
    SHOWN_ERRORS = 8,
};

struct daemon_view_status {
    char version[32], kernel[32];
    char clock[16]; /* what the clock follows; empty if the daemon is too old to have one */
    double tempo, beat;
    bool jack;
    double rate, period, load, voices, active, tracks, xruns, late, dropped, shed;
    double loading, waiting, far;
    bool autosaves;
    double save_age; /* negative if there has been no good save */
    char save_error[ERROR_SIZE], unrestored[ERROR_SIZE];
};

struct daemon_view_voice {
    double channel, freq;
    bool released;
};

struct daemon_view {
    struct daemon_view_status status;
    struct daemon_view_meter {
        double peak, rms;
    } meters[MAX_OUTPUTS];
    double low_hz, high_hz, bands[MAX_BANDS];
    struct daemon_view_voice voices[SHOWN_VOICES]; /* sorted by channel, then by pitch */
    char sources[ERROR_SIZE];                      /* the MIDI ports, separated by commas */
    char outputs[ERROR_SIZE];                      /* each connected output and its ports */
    char patches[CHANNELS][64];
    struct {
        double age;
        char text[ERROR_SIZE];
    } errors[SHOWN_ERRORS]; /* newest first */
    size_t meter_count, band_count, voice_count, patch_count, error_count;
    bool knows_outputs; /* an older daemon does not tell */
};

/* Updates the view from a reply, and ignores one that it has no use for. */
void daemon_view_take(struct daemon_view *view, const struct message *reply);
