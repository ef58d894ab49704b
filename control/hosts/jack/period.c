#include "control/hosts/jack/period.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"
#include "control/base/memory.h"
#include "control/hosts/jack/sound_server.h"

#define PROPERTIES "PIPEWIRE_PROPS"
#define BLANKS " \t\r\n"

enum {
    NOMINAL_RATE = 48000 /* the graph's own rate is not known until the client runs */
};

/* The properties may stand in braces, and a comment may come before those. */
static const char *first_property(const char *text)
{
    const char *at = text + strspn(text, BLANKS);

    while (*at == '#') {
        at += strcspn(at, "\r\n");
        at += strspn(at, BLANKS);
    }
    return *at == '{' ? at + 1 : text;
}

/* Adds a property to those that PipeWire's libjack reads, unless the user has given it there. */
static void set_default(const char *key, const char *value)
{
    const char *given = getenv(PROPERTIES);

    if (!given)
        given = "{}";
    if (strstr(given, key))
        return;

    const char *rest = first_property(given);
    char *all = format_text("%.*s %s = %s %s", (int)(rest - given), given, key, value, rest);

    if (setenv(PROPERTIES, all, 1) != 0)
        out_of_memory();
    free(all);
}

void period_request(uint32_t wanted)
{
    set_default("node.lock-quantum", "false");
    if (wanted > 0) {
        char *latency = format_text("%u/%d", wanted, NOMINAL_RATE);

        set_default("node.latency", latency);
        free(latency);
    }
}

void period_warn_unless_granted(uint32_t wanted, uint32_t period, uint32_t rate)
{
    if (wanted == 0)
        return;
    if (!sound_server_is_pipewire() && period != wanted)
        log_line(LOG_WARNING,
                 "jack.period: the period is %u frames, since jackd does not take requests; start "
                 "jackd with -p %u",
                 period, wanted);
    if (sound_server_is_pipewire() && (uint64_t)period * NOMINAL_RATE > (uint64_t)wanted * rate)
        log_line(LOG_WARNING,
                 "jack.period: PipeWire keeps the period at %u frames; another JACK program may "
                 "have locked it, or PipeWire's settings or variables ask for that",
                 period);
}
