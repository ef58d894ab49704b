/* The input as a sound file to cut into parts. The decoders are libsndfile's, and are left out. */
#include "tests/fuzz/fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

#include "control/formats/sound/sound_parts.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct sound_source *source = allocate(1, sizeof *source);
    struct sound_parts parts = {0};
    uint64_t end = 0;

    source->fd = memfd_create("sound", MFD_CLOEXEC);
    source->pipe = -1;
    source->size = size;
    if (write(source->fd, data, size) != (ssize_t)size)
        abort();
    sound_parts_find(&parts, source, size % 2 ? "a.mp3" : "a");
    for (size_t i = 0; i < parts.count; end = parts.items[i++].to)
        if (parts.items[i].from < end || parts.items[i].to < parts.items[i].from ||
            parts.items[i].to > size)
            abort();
    sound_parts_free(&parts);
    sound_source_close(source);
    return 0;
}
