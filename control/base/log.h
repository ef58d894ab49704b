/* Writes log lines to standard error. Any thread but the audio thread. */
#pragma once

#include <syslog.h> /* for the priorities, LOG_ERR to LOG_INFO */

#include "engine/shared/common.h"

/* Escapes the line as text_escape() does. Drops it rather than wait for a reader that is stuck. */
__attribute__((format(printf, 2, 3))) void log_line(int priority, const char *format, ...);

/* Lets through a burst of ten lines and then one every five seconds. A zeroed one is ready. */
struct log_limit {
    int64_t busy_until_ns;
    uint64_t skipped;
};

__attribute__((format(printf, 2, 3))) void log_limited(struct log_limit *limit, const char *format,
                                                       ...);
