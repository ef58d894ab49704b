/*
 * The way from a packet to the engine: check, wait, run. Control thread.
 *
 * Untimed calls wait in the inbox only while the engine has no room or a file is loading; the
 * daemon then stops reading, which bounds the inbox. Timetagged calls wait in a bounded schedule
 * until just before their time.
 */
#pragma once

#include "control/base/log.h"
#include "control/commands/control.h"
#include "control/commands/protocol_limits.h"
#include "control/dispatch/backlog.h"
#include "control/osc/packet.h"
#include "control/osc/timetag.h"
#include "engine/shared/frame_clock.h"

/* When calls are due, and on which frames they then act. */
struct timebase {
    struct frame_line line;
    uint64_t last_frame; /* that can be meant; after a stall the line points far past it */
    int64_t now_ns;
    int64_t lead_ns; /* how long before its time a call goes to the engine */
};

uint64_t timebase_frame(const struct timebase *timebase, int64_t time_ns);

struct dispatcher {
    struct control *control;
    struct schedule inbox; /* by time of arrival */
    struct schedule timed;
    struct backlog backlog;
    struct decoder decoder;
    struct instant now;
    uint64_t packets;
    uint64_t running_packet;
    uint64_t running_frame;
    int64_t hold_until_ns; /* while a file loads, the open batch waits for the rest of its bundle */
    struct log_limit log;
};

/* Reads the system's clocks for dispatcher_receive(), so that equal timetags get equal times. */
struct instant dispatcher_read_clocks(const struct dispatcher *dispatcher);

/* A malformed packet is refused whole. Otherwise each message stands or falls by itself. */
void dispatcher_receive(struct dispatcher *dispatcher, const struct peer *sender,
                        const uint8_t *data, size_t size, struct instant now);

/* Replies /fail, and logs at a limited rate. */
void dispatcher_refuse(struct dispatcher *dispatcher, const struct peer *sender,
                       const char *address, const char *cause);

/* The same, and counts the message as rejected. */
void dispatcher_reject(struct dispatcher *dispatcher, const struct peer *sender,
                       const char *address, const char *cause);

/* Runs what is due, as far as the engine has room. Returns when it should be called again. */
int64_t dispatcher_run(struct dispatcher *dispatcher, const struct timebase *timebase);

/* For a job that the loader has done. */
void dispatcher_finish(struct dispatcher *dispatcher, struct job *job);

/* Spares the rest of the packet whose call is running. */
void dispatcher_drop_scheduled(struct dispatcher *dispatcher);

void dispatcher_free(struct dispatcher *dispatcher);
