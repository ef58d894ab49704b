/*
 * An object with counted references, such as a patch, a track set, a wavetable or a measured
 * instrument. The counts are atomic, so any thread but the audio thread may call these.
 */
#pragma once

#include "control/base/memory.h"

/* Returns a zeroed object with one reference. `empty` frees what the object points to. */
__attribute__((returns_nonnull)) void *asset_create(size_t size, void (*empty)(void *asset));

/* These add and drop a reference, and accept NULL. Dropping the last one frees the object. */
void *asset_retain(void *asset);
void asset_release(void *asset);

/* A watcher may keep the address of an object without keeping its contents in memory. */
void asset_watch(void *asset);
void asset_unwatch(void *asset);
bool asset_is_alive(void *asset);

/* Gives a watcher a new reference, or NULL if the last one has been dropped. */
void *asset_retain_if_alive(void *asset);
