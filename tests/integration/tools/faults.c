/*
 * For LD_PRELOAD: faults that a test cannot otherwise have on demand. PARTIALD_FAULT picks one.
 *
 *   close        jack_client_close() never returns
 *   close+open   and from then on, as if it held libjack's lock, neither does jack_client_open()
 *   opening      jack_client_open() makes $HOME/opening half-way, and waits until it is removed
 *   clock        the wall clock is off by the seconds in the file $HOME/clock
 *   disk         fsync() never returns
 *   busy         fsync() computes until the file $HOME/enough holds 1
 *   memory       fopen() finds /proc and /sys in $HOME
 */
#include <jack/jack.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "tests/integration/tools/preload.h"

static _Atomic bool close_hangs;

static bool is_fault(const char *name)
{
    const char *fault = getenv("PARTIALD_FAULT");

    return fault && strcmp(fault, name) == 0;
}

static void hang_if(bool condition)
{
    if (condition)
        for (;;)
            pause();
}

/* The number in a file of the home folder, or 0. */
static long read_number(const char *name)
{
    char text[4096];

    snprintf(text, sizeof text, "%s/%s", getenv("HOME"), name);

    FILE *file = fopen(text, "r");
    const long number = file && fgets(text, sizeof text, file) ? strtol(text, NULL, 10) : 0;

    if (file)
        fclose(file);
    return number;
}

int jack_client_close(jack_client_t *client)
{
    FIND_NEXT(jack_client_close);
    close_hangs = is_fault("close") || is_fault("close+open");
    hang_if(close_hangs);
    return next(client);
}

jack_client_t *jack_client_open(const char *client_name, jack_options_t options,
                                jack_status_t *status, ...)
{
    FIND_NEXT(jack_client_open);
    hang_if(close_hangs && is_fault("close+open"));
    return next(client_name, options, status);
}

/* The server has let the client in by the time libjack maps its first segment. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int shm_open(const char *name, int flags, mode_t mode)
{
    FIND_NEXT(shm_open);

    static bool has_waited;
    char marker[4096];

    if (is_fault("opening") && !has_waited && strstr(name, "jack-") && !strstr(name, "registry")) {
        has_waited = true;
        snprintf(marker, sizeof marker, "%s/opening", getenv("HOME"));
        mkdir(marker, 0700);
        while (access(marker, F_OK) == 0)
            usleep(10000);
    }
    return next(name, flags, mode);
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *time)
{
    FIND_NEXT(clock_gettime);

    const long offset = clock == CLOCK_REALTIME && is_fault("clock") ? read_number("clock") : 0;
    const int result = next(clock, time);

    time->tv_sec += offset;
    return result;
}

int fsync(int fd)
{
    FIND_NEXT(fsync);
    hang_if(is_fault("disk"));
    while (is_fault("busy") && read_number("enough") != 1)
        continue;
    return next(fd);
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
FILE *fopen(const char *path, const char *mode)
{
    FIND_NEXT(fopen);

    const bool is_kernels = strncmp(path, "/proc/", 6) == 0 || strncmp(path, "/sys/", 5) == 0;
    char moved[4096];

    snprintf(moved, sizeof moved, "%s%s", getenv("HOME"), path);
    return next(is_kernels && is_fault("memory") ? moved : path, mode);
}
