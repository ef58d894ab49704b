/*
 * libsndfile reads one stream from a file, and only as far as its header says. So files that were
 * joined, or whose header lacks their length, are cut into parts here that are each a well-formed
 * file. The loader thread, or an offline program.
 */
#pragma once

#include "control/base/memory.h"
#include "control/formats/sound/sound_source.h"

enum {
    MAX_SOUND_PARTS = 4096
};

/* A file that consists of `head` and then the source's bytes from `from` to just before `to`. */
struct sound_part {
    struct buffer head;
    uint64_t from, to;

    /*
     * For MPEG audio that does not state its length, the counted one. `head` then states it, and is
     * only needed if libsndfile's estimate falls short.
     */
    uint64_t frames;
};

/* A zeroed one is empty. */
struct sound_parts {
    struct sound_part *items;
    size_t count, capacity;
    struct error warning; /* what the user should know about the file; may be empty */
};

/*
 * Finds no parts in a file that libsndfile can read as it is. Stops soon after MAX_SOUND_PARTS. The
 * name only helps to recognise an MP3.
 */
void sound_parts_find(struct sound_parts *parts, struct sound_source *source, const char *name);
void sound_parts_free(struct sound_parts *parts);

/* For the finders of each format. The first returns the new part, which has no head. */
struct sound_part *sound_parts_add(struct sound_parts *parts, uint64_t from, uint64_t to);
void sound_parts_of_mpeg(struct sound_parts *parts, struct sound_source *source, const char *name);
