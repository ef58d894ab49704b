/*
 * The cache of loaded files. A file is read and held once, however many patches, layers, slots and
 * programs name it, and by whatever name. The cache only watches what it has loaded, so a file is
 * freed with its last reference. One that has changed on the disk is read again.
 *
 * Several loader threads, or an offline program, may use one cache at once.
 */
#pragma once

#include "control/model/file_ref.h"

/* Where a name has led. */
struct file_place {
    enum library_kind kind;
    char *path; /* for a factory file, its name */
    const struct factory_file *factory;
    size_t cycle; /* the frame length that a wavetable is to be cut at; otherwise 0 */
};

/* Returns an asset (asset.h), or NULL on failure. It must not call cache_get(). */
typedef void *file_reader(const struct file_place *place, struct error *error);

/* Returns an empty cache, which is an asset itself. */
struct file_cache *cache_create(void);

/*
 * Returns a new reference to the file, or NULL on failure. It calls `read` unless the file is in
 * memory, or another thread is reading it. Without a cache, it always does.
 */
void *cache_get(struct file_cache *cache, const struct file_place *place, file_reader *read,
                struct error *error);
