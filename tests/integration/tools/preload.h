/* For libraries that wrap a function through LD_PRELOAD. */
#pragma once

#include <dlfcn.h>

/* POSIX's way to turn dlsym()'s result into a function pointer. */
#define FIND_NEXT(name)                                                                            \
    static __typeof__(name) *next;                                                                 \
    if (!next)                                                                                     \
    *(void **)&next = dlsym(RTLD_NEXT, #name)
