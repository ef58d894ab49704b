/*
 * The synthesizer as the control thread sees it. The daemon and `render` both own one, tell it on
 * which frame the next calls act, and run the calls; they differ only in the host functions below.
 */
#pragma once

#include "control/commands/command.h"
#include "control/commands/job.h"
#include "control/commands/reports.h"
#include "control/commands/subscribers.h"
#include "control/library/presets.h"
#include "control/synth/synth.h"

enum {
    KEPT_REFUSALS = 8,
    MAX_MIDI_SOURCES = 64, /* that are named in a reply */
};

/* What /status reports from outside the engine. */
struct host_status {
    bool connected;
    uint32_t period;
    double load;
    uint64_t xruns;
    uint64_t scheduled;
    uint64_t overflows;
};

struct control_host {
    void (*reply)(void *context, const struct peer *peer, const struct message *message);
    void (*refuse)(void *context, const struct peer *peer, const char *address, const char *cause);
    struct host_status (*status)(void *context);
    void (*drop_scheduled)(void *context);          /* optional */
    void (*submit)(void *context, struct job *job); /* optional: or the job is done on the spot */
    void *context;
    void (*midi_sources)(void *context, struct buffer *names); /* optional; each ends with a zero */
    const char *(*name_peer)(const struct peer *peer, char text[PEER_NAME_SIZE]); /* optional */
};

/* Every message ends up in exactly one of the first three. */
struct counters {
    uint64_t applied;
    uint64_t rejected; /* for what it said; a malformed packet counts once */
    uint64_t dropped;  /* for lack of room, or by /panic */
    uint64_t late;     /* bundles that arrived after their time */
};

struct sync_waiter {
    uint64_t batch; /* answered when more than this many have come back */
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
    bool loading; /* a call waits for its job, and no other may run until control_finish() */
    struct counters counters;
    struct peer sender;    /* of the call that is running */
    struct peer learner;   /* who asked for the MIDI learn under way */
    struct buffer waiters; /* struct sync_waiter, oldest first */
    struct subscribers subscribers;
    struct refusal refusals[KEPT_REFUSALS]; /* a ring */
    uint64_t refusal_count;
};

/* `config` says what to assume until there is an engine. */
void control_open(struct control *control, const struct settings *settings,
                  const struct presets *presets, const struct engine_config *config,
                  struct control_host host);

/* Takes a new engine over, and brings it to the present sound. */
void control_attach(struct control *control, struct engine *engine,
                    const struct engine_config *config);

/* For a host that runs the engine itself. */
bool control_create_engine(struct control *control, struct error *error);

/* Applies what has changed, and what the presets hold, after a reload of the settings. */
void control_reconfigure(struct control *control, const struct settings *before);

void control_close(struct control *control);

/* Starts to fetch what a call that is soon to run will need. */
void control_expect(const struct control *control, const struct call *call);

/* Acts on the frame last given to link_begin(). */
void control_run(struct control *control, const struct call *call, const struct peer *sender);

/* Takes back what the engine is done with, and answers the /sync messages that waited for it. */
void control_reclaim(struct control *control);

/* Puts a job that has been worked into effect, answers its sender, and frees it. */
void control_finish(struct control *control, struct job *job);

/* Keeps a refusal for /errors. */
void control_note_refusal(struct control *control, const char *address, const char *cause);

/* For commands' handlers. */
void control_refuse(struct control *control, const char *address, const char *cause);
void control_submit(struct control *control, const struct job_kind *kind, const struct call *call,
                    void *payload);
void control_reply(struct control *control, const char *address, const struct arg *args,
                   size_t count);
void control_sync(struct control *control, int32_t id);
