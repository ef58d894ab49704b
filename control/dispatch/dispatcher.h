/*
 * Takes OSC packets to the engine: it checks each message, keeps the call until it is due, and runs
 * it. Control thread.
 *
 * A packet stays in the backlog until its sender's turn comes. Its untimed calls then go to the
 * inbox, and stay there only while the engine has no room. Timetagged calls stay in a bounded
 * schedule until just before their time. A call that is due may still have to wait for a file,
 * which waiting.h decides.
 *
 * The caller supplies the time, both when a packet arrives and when calls are to run.
 */
#pragma once

#include "control/base/log.h"
#include "control/commands/control.h"
#include "control/commands/protocol_limits.h"
#include "control/dispatch/backlog.h"
#include "control/dispatch/schedule.h"
#include "control/dispatch/waiting.h"
#include "control/osc/packet.h"
#include "control/osc/timetag.h"
#include "engine/shared/frame_clock.h"

/* Relates monotonic time to the engine's frames, for one round of the host's loop. */
struct timebase {
    struct frame_line line;
    /*
     * The latest frame that a due call can be given, or 0 if no engine is running. After a stall,
     * the line points far past the frames that the engine has reached.
     */
    uint64_t last_frame;
    int64_t now_ns;
    int64_t lead_ns;  /* how long before its time a call goes to the engine */
    int64_t until_ns; /* when the host wants to read its inputs again; 0 if it does not mind */
};

/* Returns the frame on which a call for this time acts. Frame 0 means as soon as possible. */
uint64_t timebase_frame(const struct timebase *timebase, int64_t time_ns);

/* To start, zero this and call dispatcher_init(). */
struct dispatcher {
    struct control *control;
    struct backlog backlog;
    int64_t behind_ns;     /* since when every run has left something undone; otherwise 0 */
    struct schedule inbox; /* untimed and late calls, by time of arrival */
    struct schedule timed; /* calls whose timetags were in the future when they arrived */
    struct waiting waiting;
    struct buffer calls; /* room to gather the calls of one parcel */
    struct decoder decoder;
    struct instant now;      /* when the packet that was last looked at arrived */
    struct instant clocks;   /* when the latest packet arrived */
    uint64_t packet;         /* the serial number of the packet that was last looked at */
    uint64_t panic_packet;   /* that of the last /panic, which silences what it has overtaken */
    uint64_t running_packet; /* the serial number of the packet whose call ran last */
    int64_t far_notice_ns;   /* when /errors may next be told of a far-off timetag */
    struct log_limit log;
};

void dispatcher_init(struct dispatcher *dispatcher, struct control *control);

/* Reads the system's clocks for dispatcher_receive(), so that equal timetags get equal times. */
struct instant dispatcher_read_clocks(const struct dispatcher *dispatcher);

/*
 * Keeps a packet that arrived at `now`, for dispatcher_run() to check. A packet that is malformed
 * or past a limit is refused whole. Otherwise each message is accepted or refused by itself.
 */
void dispatcher_receive(struct dispatcher *dispatcher, const struct peer *sender,
                        const uint8_t *data, size_t size, struct instant now);

/* Replies with /fail, keeps the cause for /errors, and logs it at a limited rate. */
void dispatcher_refuse(struct dispatcher *dispatcher, const struct peer *sender,
                       const char *address, const char *cause);

/* Does what dispatcher_refuse() does, and counts the message as rejected. */
void dispatcher_reject(struct dispatcher *dispatcher, const struct peer *sender,
                       const char *address, const char *cause);

/* Runs what is due, as far as the engine has room. Returns when it should be called again. */
int64_t dispatcher_run(struct dispatcher *dispatcher, const struct timebase *timebase);

/* Takes over a job that the loader has done. One that a call started takes effect in the next
 * dispatcher_run(), and the daemon's own at once. */
void dispatcher_finish(struct dispatcher *dispatcher, struct job *job);

/*
 * Does the work of /panic: drops the timed calls, except those of the packet whose call is running,
 * and takes the sound out of the calls that wait for a load.
 */
void dispatcher_drop_scheduled(struct dispatcher *dispatcher);

/* Whether any call of the peer is in the inbox or the schedule. This may search them all. */
bool dispatcher_has_scheduled(const struct dispatcher *dispatcher, const struct peer *peer);

/* Returns the figures of /status that the dispatcher knows. */
struct host_status dispatcher_status(const struct dispatcher *dispatcher);

void dispatcher_free(struct dispatcher *dispatcher);
