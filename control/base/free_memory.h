/*
 * Linux grants memory that it does not have, and later kills the process. Input that can be larger
 * than a small machine therefore asks here first. Any thread but the audio threads.
 */
#pragma once

#include "control/base/error.h"

/*
 * Whether `size` more bytes leave the machine, and each control group that the process is in, with
 * memory to spare. Swap does not count. What cannot be found out is taken to be enough.
 */
bool free_memory_allows(size_t size, struct error *error);

/*
 * Whether `size` more bytes leave the process room to go on under its own limits, those of
 * `ulimit -v` and `ulimit -d`. It costs next to nothing when there are none.
 */
bool address_space_allows(size_t size, struct error *error);

/* The same, but it lets half of that room go, for what is taken between two such checks. */
bool address_space_barely_allows(size_t size, struct error *error);

bool address_space_is_limited(void);
