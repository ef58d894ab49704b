#include "control/hosts/daemon/notifier.h"

#include <stdarg.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "control/base/c_locale.h"

void notify_ready(void)
{
    sd_notify(0, "READY=1");
}

void notify_reloading(void)
{
    sd_notify(0, "RELOADING=1");
}

void notify_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}

void notify_status(struct notifier *notifier, const char *format, ...)
{
    char status[sizeof notifier->status];
    va_list arguments;

    va_start(arguments, format);
    c_vsnprintf(status, sizeof status, format, arguments);
    va_end(arguments);
    if (strcmp(status, notifier->status) != 0)
        sd_notifyf(0, "STATUS=%s", status);
    memcpy(notifier->status, status, sizeof status);
}

void notify_alive(struct notifier *notifier, int64_t now_ns, int64_t progress_ns)
{
    const int64_t slowest_healthy_ns =
        1500000000; /* a thread with nothing to do wakes each second */
    uint64_t limit_us = 0;

    if (sd_watchdog_enabled(0, &limit_us) <= 0)
        return;

    const int64_t limit_ns = (int64_t)limit_us * 1000;

    if (now_ns - notifier->pinged_ns >= limit_ns / 8 &&
        now_ns - progress_ns < MAX(limit_ns / 2, slowest_healthy_ns)) {
        sd_notify(0, "WATCHDOG=1");
        notifier->pinged_ns = now_ns;
    }
}
