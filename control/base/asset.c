#include "control/base/asset.h"

#include <stdalign.h>
#include <stdatomic.h>
#include <stdlib.h>

/* This stands in front of the object. All references together count as one watcher. */
struct header {
    alignas(max_align_t) atomic_uint references;
    atomic_uint watchers;
    void (*empty)(void *asset);
};

static struct header *header_of(void *asset)
{
    return (struct header *)asset - 1;
}

void *asset_create(size_t size, void (*empty)(void *asset))
{
    struct header *header = allocate(1, sizeof *header + size);

    *header = (struct header){1, 1, empty};
    return header + 1;
}

void *asset_retain(void *asset)
{
    if (asset)
        header_of(asset)->references++;
    return asset;
}

void asset_release(void *asset)
{
    if (!asset || --header_of(asset)->references > 0)
        return;
    header_of(asset)->empty(asset);
    asset_unwatch(asset);
}

void asset_watch(void *asset)
{
    header_of(asset)->watchers++;
}

void asset_unwatch(void *asset)
{
    if (--header_of(asset)->watchers == 0)
        free(header_of(asset));
}

bool asset_is_alive(void *asset)
{
    return header_of(asset)->references > 0;
}

void *asset_retain_if_alive(void *asset)
{
    unsigned count = header_of(asset)->references;

    while (count > 0)
        if (atomic_compare_exchange_weak(&header_of(asset)->references, &count, count + 1))
            return asset;
    return NULL;
}
