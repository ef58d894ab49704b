#include "control/hosts/terminal/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "control/base/c_locale.h"
#include "control/base/sleep.h"

#define BAR "##############################"
#define WIDTH ((int)sizeof BAR - 1)

struct progress progress_start(void)
{
    return (struct progress){.enabled = isatty(STDERR_FILENO), .began_ns = monotonic_ns()};
}

void progress_show(struct progress *progress, double done, double total)
{
    const int64_t now_ns = progress->enabled ? monotonic_ns() : 0;
    const double fraction = total > done ? MAX(done, 0) / total : 1;

    if (!progress->enabled || now_ns < progress->next_ns)
        return;

    locale_t before = uselocale(c_locale());

    if (total > 0)
        fprintf(stderr, "\r[%-*.*s] %3.0f%%  %.1f of %.1f s", WIDTH, (int)(fraction * WIDTH), BAR,
                100 * fraction, done, total);
    else
        fprintf(stderr, "\r%.1f s", done);
    fprintf(stderr, ", %.1fx real time\033[K",
            done * NS_PER_SECOND / (double)MAX(now_ns - progress->began_ns, 1));
    uselocale(before);
    progress->next_ns = now_ns + NS_PER_SECOND / 10;
    progress->shown = true;
}

void progress_show_count(struct progress *progress, size_t done, size_t total)
{
    if (progress->enabled)
        fprintf(stderr, "\r[%-*.*s] %zu of %zu files\033[K", WIDTH, (int)(done * WIDTH / total),
                BAR, done, total);
    progress->shown = progress->enabled;
}

void progress_hide(struct progress *progress)
{
    if (progress->shown)
        fputs("\r\033[K", stderr);
    progress->shown = false;
}
