#include "control/library/cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "engine/shared/clock.h"

/* What tells one version of one file from all others. It has no padding, for memcmp(). */
struct identity {
    uint64_t kind, cycle, factory;
    uint64_t device, inode, size;
    int64_t modified_ns, changed_ns;
};

struct entry {
    struct entry *next;
    struct identity identity;
    void *asset; /* watched; NULL while a thread is reading the file */
};

struct file_cache {
    pthread_mutex_t lock; /* for the list; it is never held during a read */
    pthread_cond_t was_read;
    struct entry *entries;
};

static void remove_entry(struct entry **link)
{
    struct entry *entry = *link;

    if (!entry)
        return;
    *link = entry->next;
    if (entry->asset)
        asset_unwatch(entry->asset);
    free(entry);
}

static void empty_cache(void *asset)
{
    struct file_cache *cache = asset;

    while (cache->entries)
        remove_entry(&cache->entries);
    pthread_cond_destroy(&cache->was_read);
    pthread_mutex_destroy(&cache->lock);
}

struct file_cache *cache_create(void)
{
    struct file_cache *cache = asset_create(sizeof *cache, empty_cache);

    pthread_mutex_init(&cache->lock, NULL);
    pthread_cond_init(&cache->was_read, NULL);
    return cache;
}

static int64_t ns_of(struct timespec time)
{
    return time.tv_sec * NS_PER_SECOND + time.tv_nsec;
}

/*
 * Files are stamped by a clock that ticks every few milliseconds. A second change within one tick
 * would leave the stamp as it is, so a file that has just changed is read only after that tick.
 */
static void await_next_tick(int64_t changed_ns)
{
    struct timespec now, tick;

    clock_getres(CLOCK_REALTIME_COARSE, &tick);
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    if (changed_ns >= ns_of(now) && changed_ns <= ns_of(now) + 2 * ns_of(tick))
        nanosleep(&(struct timespec){.tv_nsec = 2 * tick.tv_nsec}, NULL);
}

static struct identity identify(const struct file_place *place)
{
    struct stat status;

    if (place->factory || stat(place->path, &status) != 0)
        status = (struct stat){0};
    await_next_tick(ns_of(status.st_ctim));
    return (struct identity){
        place->kind,           place->cycle,          (uintptr_t)place->factory,
        status.st_dev,         status.st_ino,         (uint64_t)status.st_size,
        ns_of(status.st_mtim), ns_of(status.st_ctim),
    };
}

/* Returns the link to the file's entry, or the list's end. It removes freed files on its way. */
static struct entry **find_link(struct file_cache *cache, const struct identity *identity)
{
    struct entry **link = &cache->entries;

    while (*link) {
        if ((*link)->asset && !asset_is_alive((*link)->asset))
            remove_entry(link);
        else if (memcmp(&(*link)->identity, identity, sizeof *identity) == 0)
            break;
        else
            link = &(*link)->next;
    }
    return link;
}

/* Returns the file's asset. If there is none, it adds the entry, and the caller must read the file.
 */
static void *retain_or_add(struct file_cache *cache, struct entry *wanted)
{
    void *asset = NULL;

    pthread_mutex_lock(&cache->lock);
    while (!asset) {
        struct entry **link = find_link(cache, &wanted->identity);

        if (!*link) {
            *link = wanted;
            break;
        }
        if ((*link)->asset)
            asset = asset_retain_if_alive((*link)->asset);
        else
            pthread_cond_wait(&cache->was_read, &cache->lock);
    }
    pthread_mutex_unlock(&cache->lock);
    return asset;
}

struct reading {
    const struct file_place *place;
    file_reader *read;
    struct error *error;
    void *asset;
};

static void read_file(void *context)
{
    struct reading *reading = context;

    reading->asset = reading->read(reading->place, reading->error);
}

void *cache_get(struct file_cache *cache, const struct file_place *place, file_reader *read,
                struct error *error)
{
    if (!cache)
        return read(place, error);

    struct entry *entry = duplicate(&(struct entry){.identity = identify(place)}, sizeof *entry);
    struct reading reading = {place, read, error, retain_or_add(cache, entry)};

    if (reading.asset) {
        free(entry);
        return reading.asset;
    }
    /* Other threads may be waiting, so a lack of memory must not jump past what follows. */
    memory_guard(read_file, &reading, error);
    pthread_mutex_lock(&cache->lock);
    entry->asset = reading.asset;
    if (entry->asset)
        asset_watch(entry->asset);
    else
        remove_entry(find_link(cache, &entry->identity));
    pthread_cond_broadcast(&cache->was_read);
    pthread_mutex_unlock(&cache->lock);
    return reading.asset;
}
