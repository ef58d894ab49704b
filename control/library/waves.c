#include "control/library/waves.h"

#include <stdlib.h>
#include <string.h>

#include "control/library/factory_tables.h"
#include "control/library/file_keys.h"
#include "control/model/partial_list.h"
#include "control/model/table.h"

#define ASK_FOR_CYCLE                                                                              \
    "if it is a wavetable, give its frames' length as spectrum.cycle, or to /table/load"

/* A file that has been read and cut into frames. */
struct waves {
    char *place; /* its path, or the name of a factory table */
    struct wave_file file;
    struct wave_cut cut;
};

static bool waves_read(struct waves *waves, const struct library *library, const char *name,
                       size_t cycle, struct error *error)
{
    *waves = (struct waves){library_find(library, LIBRARY_TABLE, name, error), .file = {0}};
    if (!waves->place && factory_table_make(name, &waves->file))
        waves->place = duplicate_text(name);
    else if (!waves->place || !format_of_file(FILE_TABLE, waves->place)
                                   ->read.table(waves->place, &waves->file, error))
        return false;
    return wave_file_cut(&waves->file, waves->place, cycle, &waves->cut, error) ||
           fail_at(error, "%s", waves->place);
}

static void waves_free(struct waves *waves)
{
    wave_file_free(&waves->file);
    free(waves->place);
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
    struct waves waves;
    struct table *table = NULL;

    if (waves_read(&waves, library, name, cycle, error)) {
        if (cycle > waves.file.count)
            error_set(error, "its %zu samples are fewer than a cycle of %zu", waves.file.count,
                      cycle);
        else
            table = take_frame(&waves, frame, MAX_TABLE_LENGTH, error);
        if (!table)
            error_locate(error, "%s", waves.place);
    }
    waves_free(&waves);
    return table;
}

static bool import_cycle(const struct waves *waves, struct patch *patch, struct error *error)
{
    struct table *table = take_frame(waves, 0, MAX_CYCLE, error);
    const bool ok =
        table && partial_list_import(&patch->partials, table, patch->values.partials, error);

    free(table);
    return ok;
}

static bool import_waves(const struct waves *waves, const char *name, struct patch *patch,
                         struct error *error)
{
    struct file_ref ref = {.table = NULL};

    if (!file_ref_name(&ref, name, error))
        return false;
    patch->is_one_cycle = waves->cut.frames == 1;
    if (patch->is_one_cycle ? !import_cycle(waves, patch, error)
                            : !(ref.table = wavetable_create(&waves->file, waves->cut, error)))
        return fail_at(error, "%s", waves->place);
    file_ref_assign(&patch->wavetable, &ref);
    asset_release(ref.table);
    patch->revision++;
    return true;
}

static bool import_named(const struct library *library, const char *name, struct patch *patch,
                         struct error *error)
{
    struct waves waves;
    const bool ok = waves_read(&waves, library, name, patch->values.cycle, error) &&
                    import_waves(&waves, name, patch, error);

    waves_free(&waves);
    return ok;
}

static bool share_spectrum(const struct patch *from, struct patch *to)
{
    if (!from || from->values.cycle != to->values.cycle ||
        from->values.partials != to->values.partials ||
        strcmp(from->wavetable.name, to->wavetable.name) != 0 ||
        strcmp(from->folder ? from->folder : "", to->folder ? to->folder : "") != 0)
        return false;
    file_ref_assign(&to->wavetable, &from->wavetable);
    to->is_one_cycle = from->is_one_cycle;
    to->partials = partial_list_copy(&from->partials);
    return true;
}

bool library_load_spectrum(const struct library *library, struct patch *patch, struct error *error)
{
    if (patch->wavetable.table || !*patch->wavetable.name || patch->is_one_cycle)
        return true;

    struct library nearby = library_beside(library, patch->folder);
    const bool ok = import_named(&nearby, patch->wavetable.name, patch, error);

    library_free(&nearby);
    return ok;
}

bool library_load_spectra(const struct library *library, struct patch *const *patches, size_t count,
                          struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        size_t earlier = 0;

        if (!patches[i])
            continue;
        while (earlier < i && !share_spectrum(patches[earlier], patches[i]))
            earlier++;
        if (!library_load_spectrum(library, patches[i], error))
            return fail_at(error, SPECTRUM_FILE_KEY);
    }
    return true;
}
