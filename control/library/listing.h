/* Lists the library's files of one kind. The loader thread, or an offline program. */
#pragma once

#include "control/library/library.h"

enum {
    MAX_LISTED = 4096
};

struct listed {
    char *name; /* as a message would give it */
    char *description;
};

/* A zeroed one is empty. */
struct listing {
    struct listed *items; /* sorted by name */
    size_t count, capacity;
};

/* If there are more than MAX_LISTED files, it fails, and the listing has that many of them. */
bool listing_make(struct listing *listing, const struct library *library, enum library_kind kind,
                  struct error *error);
void listing_free(struct listing *listing);
