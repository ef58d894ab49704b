/* Replies that both a query and a subscription can lead to. Control thread. */
#pragma once

#include "control/commands/values.h"

/* How the daemon's own saves under state.name are going. Zeroed, there has been none. */
struct save_status {
    bool is_daemon; /* `render` ignores state.name */
    bool has_saved;
    double saved_seconds;    /* when the last good save was made, on the clock of link.seconds */
    struct error failure;    /* why the latest save failed; empty if it did not */
    struct error unrestored; /* what could not be restored at start; empty if all was */
};

/* Whether the state is saved from time to time. */
bool report_autosaves(const struct control *control);

/* Returns the seconds since the last good save, or -1 if there has been none. */
double report_save_age(const struct control *control);

void report_send(struct control *control, const struct peer *peer, const char *address,
                 const struct arg *args, size_t count);
void report_status(struct control *control, const struct peer *peer);
void report_meters(struct control *control, const struct peer *peer);

/* Gives a value its type in a reply, where every number that can be set is a float. */
struct arg report_arg(const struct value *value, struct arg now);

/* Sends a value in its own reply, such as "/patch/value 1 filter.cutoff 800". */
void report_value(struct control *control, const struct peer *peer, const struct value *value,
                  struct arg now);
