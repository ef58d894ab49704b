#include "control/base/free_memory.h"

#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "control/base/c_locale.h"

#define GROUPS "/sys/fs/cgroup"
#define MIB 1048576.0

enum {
    RESERVE = 64 << 20, /* with less, the kernel starts to evict the code that makes the sound */
    OWN_RESERVE = 16 << 20, /* for the small blocks that every thread takes without asking */
};

/* Copies into `entry` what follows `key` on the first line that starts with it, or else "". */
static void read_entry(const char *folder, const char *name, const char *key, char *entry)
{
    char path[PATH_MAX], line[PATH_MAX];
    const bool fits = snprintf(path, sizeof path, "%s/%s", folder, name) < PATH_MAX;
    FILE *file = fits ? fopen(path, "re") : NULL;

    *entry = '\0';
    if (!file)
        return;
    while (!*entry && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, key, strlen(key)) == 0)
            memcpy(entry, line + strlen(key), strlen(line) - strlen(key) + 1);
    }
    fclose(file);
}

static double read_number(const char *folder, const char *name, const char *key, double otherwise)
{
    char entry[PATH_MAX], *end;

    read_entry(folder, name, key, entry);

    const double number = c_strtod(entry, &end);

    return end > entry ? number : otherwise;
}

/* A control group is charged for cached files, but the kernel frees those on demand. */
static double spare_in_group(const char *folder)
{
    const double limit = fmin(read_number(folder, "memory.max", "", INFINITY),
                              read_number(folder, "memory.high", "", INFINITY));

    if (isinf(limit))
        return limit;
    return limit - read_number(folder, "memory.current", "", 0) +
           read_number(folder, "memory.stat", "active_file ", 0) +
           read_number(folder, "memory.stat", "inactive_file ", 0);
}

static double spare_bytes(void)
{
    char folder[sizeof GROUPS + PATH_MAX] = GROUPS;
    char *group = folder + strlen(GROUPS);
    double spare = 1024 * read_number("/proc", "meminfo", "MemAvailable:", INFINITY);

    read_entry("/proc/self", "cgroup", "0::", group);
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        spare = fmin(spare, spare_in_group(folder));
    }
    return spare;
}

bool free_memory_allows(size_t size, struct error *error)
{
    const double spare = spare_bytes();
    const double needed = (double)size + (double)RESERVE;

    return needed <= spare ||
           fail(error, "not enough memory: %.0f MiB is free, and going on takes %.0f",
                floor(fmax(spare, 0) / MIB), ceil(needed / MIB));
}

/* The type that getrlimit() takes has no portable name. */
enum own_limit {
    OWN_ADDRESS_SPACE,
    OWN_DATA,
};

static double own_limit(enum own_limit which)
{
    struct rlimit limit;

    return getrlimit(which == OWN_DATA ? RLIMIT_DATA : RLIMIT_AS, &limit) == 0 &&
                   limit.rlim_cur != RLIM_INFINITY
               ? (double)limit.rlim_cur
               : INFINITY;
}

bool address_space_is_limited(void)
{
    return isfinite(own_limit(OWN_ADDRESS_SPACE)) || isfinite(own_limit(OWN_DATA));
}

/* This allocates nothing, since it may run when there is nothing left. */
static double spare_address_space(void)
{
    enum {
        SIZE,
        DATA = 5,
        COLUMNS
    };
    const int fd = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    char text[256] = "", *next = text;
    double bytes[COLUMNS];

    if (fd < 0)
        return INFINITY;

    const ssize_t size = read(fd, text, sizeof text - 1);

    close(fd);
    if (size <= 0)
        return INFINITY;
    for (size_t i = 0; i < COLUMNS; i++)
        bytes[i] = (double)strtoull(next, &next, 10) * (double)sysconf(_SC_PAGESIZE);
    return fmin(own_limit(OWN_ADDRESS_SPACE) - bytes[SIZE], own_limit(OWN_DATA) - bytes[DATA]);
}

static bool has_address_space(double needed, struct error *error)
{
    const double spare = address_space_is_limited() ? spare_address_space() : INFINITY;

    return needed <= spare ||
           fail(error,
                "not enough memory: the process's limit (ulimit) leaves %.0f MiB, and going on "
                "takes %.0f",
                floor(fmax(spare, 0) / MIB), ceil(needed / MIB));
}

bool address_space_allows(size_t size, struct error *error)
{
    return has_address_space((double)size + (double)OWN_RESERVE, error);
}

bool address_space_barely_allows(size_t size, struct error *error)
{
    return has_address_space((double)size + (double)OWN_RESERVE / 2, error);
}
