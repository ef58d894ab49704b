#include "control/hosts/jack/stale_futex.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool stale_futex_is_mapped(void)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    char *line = NULL;
    size_t capacity = 0;
    bool found = false;

    if (!maps)
        return false;
    while (!found && getline(&line, &capacity, maps) > 0)
        found = strstr(line, "/jack_sem.") && strstr(line, " (deleted)\n");
    free(line);
    fclose(maps);
    return found;
}
