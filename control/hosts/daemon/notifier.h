/* Tells systemd of readiness, status and signs of life, if it is there. Control thread. */
#pragma once

#include "control/base/error.h"

/* Zeroed, it is ready. */
struct notifier {
    char status[3 * ERROR_SIZE]; /* has room for two causes of failure */
    int64_t pinged_ns;
};

void notify_ready(void);
void notify_reloading(void);
void notify_stopping(void);

/* Sets the status line, if that has changed. */
__attribute__((format(printf, 2, 3))) void notify_status(struct notifier *notifier,
                                                         const char *format, ...);

/* Feeds the watchdog, unless `progress_ns`, when the slowest thread last moved, is too long ago.
 */
void notify_alive(struct notifier *notifier, int64_t now_ns, int64_t progress_ns);
