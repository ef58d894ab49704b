/* What systemd is told: readiness, a status line, and signs of life. Harmless without it. */
#pragma once

#include "engine/shared/common.h"

/* Zeroed, it is ready. */
struct notifier {
    char status[160];
    int64_t pinged_ns;
};

void notify_ready(void);
void notify_reloading(void);
void notify_stopping(void);

/* Only sent if it has changed. */
__attribute__((format(printf, 2, 3))) void notify_status(struct notifier *notifier,
                                                         const char *format, ...);

/* `progress_ns` is when the slowest thread last moved. The watchdog hears nothing once it is old.
 */
void notify_alive(struct notifier *notifier, int64_t now_ns, int64_t progress_ns);
