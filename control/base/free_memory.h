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
