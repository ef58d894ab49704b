#include "control/library/waves.h"

#include <stdlib.h>

#include "control/model/table.h"
#include "control/model/wavetable.h"

#define ASK_FOR_CYCLE                                                                              \
    "if it is a wavetable, give its frames' length as spectrum.cycle, or to /table/load"

/* A file that has been read and cut into frames. */
struct waves {
    struct wave_file file;
    struct wave_cut cut;
};

/* The file needs wave_file_free() even after a failure. */
static bool waves_read(struct waves *waves, const struct file_place *place, struct error *error)
{
    if (place->factory)
        factory_table_make(place->factory, &waves->file);
    else if (!format_of_file(FILE_TABLE, place->path)->read.table(place->path, &waves->file, error))
        return false;
    return wave_file_cut(&waves->file, place->path, place->cycle, &waves->cut, error) ||
           fail_at(error, "%s", place->path);
}

static struct table *take_frame(const struct waves *waves, size_t frame, size_t longest,
                                struct error *error)
{
    const struct wave_cut cut = waves->cut;

    if (frame >= cut.frames && cut.frames > 1)
        error_set(error, "it has frames 0 to %zu, and no frame %zu", cut.frames - 1, frame);
    else if (frame >= cut.frames)
        error_set(error, "it is one cycle, with no frame %zu; " ASK_FOR_CYCLE, frame);
    else if (cut.cycle > longest)
        error_set(error, "longer than the limit of %zu samples for one cycle; " ASK_FOR_CYCLE,
                  longest);
    else
        return table_create(waves->file.samples + frame * cut.cycle, cut.cycle, error);
    return NULL;
}

struct table *library_load_table(const struct library *library, const char *name, size_t frame,
                                 size_t cycle, struct error *error)
{
    struct waves waves = {0};
    struct file_place place;
    struct table *table = NULL;
    const bool is_found = library_locate(library, LIBRARY_TABLE, name, false, &place, error);

    place.cycle = cycle;
    if (is_found && waves_read(&waves, &place, error)) {
        if (cycle > waves.file.count)
            error_set(error, "its %zu samples are fewer than a cycle of %zu", waves.file.count,
                      cycle);
        else
            table = take_frame(&waves, frame, MAX_TABLE_LENGTH, error);
        if (!table)
            error_locate(error, "%s", place.path);
    }
    wave_file_free(&waves.file);
    free(place.path);
    return table;
}

void *wavetable_read(const struct file_place *place, struct error *error)
{
    struct waves waves = {0};
    struct wavetable *table = NULL;
    struct table *cycle;

    if (waves_read(&waves, place, error)) {
        if (waves.cut.frames != 1)
            table = wavetable_create(&waves.file, waves.cut, error);
        else if ((cycle = take_frame(&waves, 0, MAX_CYCLE, error)))
            table = wavetable_of_cycle(cycle);
        if (!table)
            error_locate(error, "%s", place->path);
    }
    wave_file_free(&waves.file);
    return table;
}
