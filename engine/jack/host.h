/*
 * Runs an engine in a JACK client. One thread at a time calls these, and never the audio thread.
 * Opening, connecting and closing talk to the server, and can block for as long as it does.
 */
#pragma once

#include "engine/engine.h"
#include "engine/jack/frame_clock.h"

struct jack_host;

struct jack_stats {
    uint32_t period;
    uint64_t xruns;
    uint64_t midi_lost;      /* events that found the queue full */
    uint64_t midi_unplugged; /* how often a connection to `midi_in` has been broken */
    float load; /* the callback's share of the period, averaged over a quarter of a second */
    bool lost;  /* the server has gone, or has changed its sample rate */
};

/* Part of the byte stream from the `midi_in` port. A long event takes several. */
struct midi_chunk {
    uint64_t frame; /* the engine's, where the event had its place */
    uint8_t size;
    uint8_t bytes[7];
};

enum jack_failure {
    JACK_NO_SERVER,
    JACK_NAME_TAKEN,
    JACK_REFUSED,
};

/* Joins the running server, and never starts one. `wake_fd` is an eventfd that gets the news. */
struct jack_host *jack_host_open(const char *name, uint32_t outputs, int wake_fd,
                                 enum jack_failure *failure);

uint32_t jack_host_rate(const struct jack_host *host);

/* From now until jack_host_close(), the audio thread runs `engine`. */
bool jack_host_start(struct jack_host *host, struct engine *engine);

/* The audio thread's realtime priority, or 0 if it has none. */
int jack_host_priority(const struct jack_host *host);

/*
 * Connects the outputs in order to the ports whose names match an extended regular expression, or
 * to the physical playback ports for NULL. A single output goes to the first two. Returns how many
 * connections there now are.
 */
uint32_t jack_host_connect(struct jack_host *host, const char *pattern);

/* These never block. */
bool jack_host_read_midi(struct jack_host *host, struct midi_chunk *chunk);
struct jack_stats jack_host_stats(struct jack_host *host);
struct frame_clock *jack_host_clock(struct jack_host *host);

void jack_host_close(struct jack_host *host);
