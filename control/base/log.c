#include "control/base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/c_locale.h"
#include "control/base/sleep.h"
#include "control/base/text.h"

#define LIMITED_INTERVAL_NS (5 * NS_PER_SECOND)
#define LIMITED_BURST 10

/*
 * systemd identifies the journal's stream in JOURNAL_STREAM. Lines sent there start with their
 * priority.
 */
static bool goes_to_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char own[48];

    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(own, sizeof own, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, own) == 0;
}

void log_line(int priority, const char *format, ...)
{
    struct pollfd output = {.fd = STDERR_FILENO, .events = POLLOUT};
    char raw[2 * ERROR_SIZE];
    char safe[2 * ERROR_SIZE];
    va_list arguments;

    va_start(arguments, format);
    c_vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_escape(safe, sizeof safe, raw);
    if (poll(&output, 1, 0) != 1)
        return;
    if (goes_to_journal())
        fprintf(stderr, "<%d>%s\n", priority, safe);
    else
        fprintf(stderr, "%s: %s%s\n", program_invocation_short_name,
                priority == LOG_WARNING ? "warning: " : "", safe);
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
    const int64_t now_ns = monotonic_ns();
    char line[2 * ERROR_SIZE];
    va_list arguments;

    if (limit->busy_until_ns - now_ns > (LIMITED_BURST - 1) * LIMITED_INTERVAL_NS) {
        limit->skipped++;
        return;
    }
    limit->busy_until_ns = MAX(limit->busy_until_ns, now_ns) + LIMITED_INTERVAL_NS;
    va_start(arguments, format);
    c_vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (limit->skipped > 0)
        log_line(LOG_WARNING, "%s (%" PRIu64 " more were not logged)", line, limit->skipped);
    else
        log_line(LOG_WARNING, "%s", line);
    limit->skipped = 0;
}
