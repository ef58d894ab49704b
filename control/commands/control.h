/*
 * Runs calls on the synthesizer. The daemon and `render` each own a struct control, tell it on
 * which frame the next calls act, and run the calls. They differ only in the host functions below.
 * Control thread.
 */
#pragma once

#include "control/analysis/upload.h"
#include "control/commands/command.h"
#include "control/commands/job.h"
#include "control/commands/reports.h"
#include "control/commands/spectrum_meter.h"
#include "control/commands/subscribers.h"
#include "control/commands/tethers.h"
#include "control/commands/uploads.h"
#include "control/library/presets.h"
#include "control/synth/synth.h"

enum {
    KEPT_REFUSALS = 8,
    MAX_MIDI_SOURCES = 64,        /* the most that a reply names */
    MAX_OUTPUT_CONNECTIONS = 128, /* likewise */
};

/* What /status reports from outside the engine. */
struct host_status {
    bool connected;
    uint32_t period;
    double load;
    uint64_t xruns;
    uint64_t scheduled, far;
    uint64_t waiting, loading;
    uint64_t overflows;
};

struct control_host {
    void (*reply)(void *context, const struct peer *peer, const struct message *message);
    void (*refuse)(void *context, const struct peer *peer, const char *address, const char *cause);
    struct host_status (*status)(void *context);
    void (*drop_scheduled)(void *context);          /* optional */
    void (*submit)(void *context, struct job *job); /* optional; without it, jobs run at once */
    void *context;
    /* This is optional. It appends the name of each connected MIDI port, with its final zero. */
    void (*midi_sources)(void *context, struct buffer *names);
    const char *(*name_peer)(const struct peer *peer, char text[PEER_NAME_SIZE]); /* optional */
    /* This is optional. For each connection of an output, it appends the output's number as one
     * byte, and then the other port's name with its final zero. */
    void (*connections)(void *context, struct buffer *list);
    bool (*has_left)(void *context,
                     const struct peer *peer); /* optional; its connection is closed */
    /* This is optional. It returns where a peer's replies go, or else that UDP port of its host. */
    struct peer (*destination)(void *context, const struct peer *peer, uint32_t port);
    /* This is optional. It says whether any call of the peer has yet to run. */
    bool (*has_calls_from)(void *context, const struct peer *peer);
    /* This is optional. From then on, a peer that stops answering pings counts as having left. It
     * returns false for a peer that has no connection. */
    bool (*ping)(void *context, const struct peer *peer);
};

/* Every message is counted as exactly one of applied, rejected and dropped. */
struct counters {
    uint64_t applied;
    uint64_t rejected; /* refused for its content; a malformed packet counts once */
    uint64_t dropped;  /* lost for lack of room, or cancelled by /panic */
    uint64_t late;     /* bundles that arrived after their time */
};

struct sync_waiter {
    uint64_t batch; /* the /sync is answered once more than this many batches have come back */
    struct peer peer;
    int32_t id;
};

struct refusal {
    double seconds;
    struct error error;
};

struct control {
    const struct settings *settings;
    const struct presets *presets;
    struct control_host host;
    struct synth synth;
    struct midi_parser midi_parser; /* for /midi */
    struct job
        *submitted; /* the unfinished job of the last call that had one; the host clears it */
    struct counters counters;
    struct save_status saves;
    struct peer sender;    /* who sent the call that is running */
    struct peer learner;   /* who asked for the MIDI learn under way */
    struct buffer waiters; /* struct sync_waiter, oldest first */
    struct subscribers subscribers;
    struct refusal refusals[KEPT_REFUSALS]; /* the latest refusals, as a ring */
    uint64_t refusal_count;
    struct spectrum_plan spectrum_plan;
    struct tethers tethers;
    struct upload uploads[TRACK_SLOTS];
    struct analysis_progress analyses[TRACK_SLOTS]; /* shared with the loader threads */
};

/* `config` says what to assume until there is an engine. */
void control_open(struct control *control, const struct settings *settings,
                  const struct presets *presets, const struct engine_config *config,
                  struct control_host host);

/* Takes a new engine over, and brings it to the present sound. */
void control_attach(struct control *control, struct engine *engine,
                    const struct engine_config *config);

/* Creates and attaches an engine, for a host that calls engine_process() itself. */
bool control_create_engine(struct control *control, struct error *error);

/* Applies what has changed, and what the presets hold, after a reload of the settings. */
void control_reconfigure(struct control *control, const struct settings *before);

void control_close(struct control *control);

/* Prefetches into the cache the row that a call will change when it runs. */
void control_expect(const struct control *control, const struct call *call);

/* Runs a call. It acts on the frame that was last given to link_begin(). */
void control_run(struct control *control, const struct call *call, const struct peer *sender);

/* Takes back what the engine is done with, and answers the /sync messages that waited for it. */
void control_reclaim(struct control *control);

/* Puts a job into effect after job_work(), answers its sender, and frees it. */
void control_finish(struct control *control, struct job *job);

/* Keeps a refusal for /errors. */
void control_note_refusal(struct control *control, const char *address, const char *cause);

/* Whether the peer had a connection, which has ended. */
bool control_has_lost(const struct control *control, const struct peer *peer);

/* Whether any call of the peer is scheduled or waiting. This may search them all. */
bool control_has_calls_from(const struct control *control, const struct peer *peer);

/* The functions below are for the handlers of commands. */

/* Refuses the call that is running, so that it counts as rejected and not as applied. */
void control_refuse(struct control *control, const char *address, const char *cause);

/* Starts a job that owns `payload`. `call` is NULL for a job that no message asked for. */
void control_submit(struct control *control, const struct job_kind *kind, const struct call *call,
                    void *payload);

/* Replies to the sender of the call that is running. */
void control_reply(struct control *control, const char *address, const struct arg *args,
                   size_t count);

/* Arranges for /synced to be sent once the engine has acted on all calls so far. */
void control_sync(struct control *control, int32_t id);
