#include "control/library/instruments.h"

#include <stdlib.h>
#include <string.h>

#include "control/formats/instrument_file.h"
#include "control/library/file_keys.h"

/* Frees the file. */
static struct measured_instrument *parse_if_read(bool is_read, struct library_file *file,
                                                 struct error *error)
{
    struct measured_instrument *instrument =
        is_read ? format_default(file_formats, FILE_INSTRUMENT)
                      ->read.instrument(file->path, file->content.data, file->content.size, error)
                : NULL;

    library_file_free(file);
    return instrument;
}

bool library_load_instrument(const struct library *library, struct file_ref *ref,
                             struct error *error)
{
    struct library_file file;

    if (ref->instrument || *ref->name == '\0')
        return true;

    const bool trusted = library->follows_home && path_is_from_home(ref->name);

    ref->instrument = parse_if_read(
        library_read(library, LIBRARY_INSTRUMENT, ref->name, trusted, &file, error), &file, error);
    return ref->instrument != NULL;
}

bool factory_instrument_exists(const char *name)
{
    return library_factory_file(LIBRARY_INSTRUMENT, name) != NULL;
}

bool names_an_instrument(const char *name)
{
    return format_by_ending(file_formats, FILE_INSTRUMENT, name) != NULL;
}

struct patch *library_load_bare_instrument(const struct library *library, const char *name,
                                           bool trusted, struct error *error)
{
    struct library_file file;
    struct patch *patch = patch_create();
    bool ok = library_read(library, LIBRARY_INSTRUMENT, name, trusted, &file, error);
    const char *slash = ok && trusted ? strrchr(file.path, '/') : NULL;

    if (ok && trusted)
        patch->folder = folder_of(file.path);
    ok = ok && file_ref_name(&patch->measured[0], slash ? slash + 1 : name, error);
    patch->measured[0].instrument = parse_if_read(ok, &file, error);
    if (patch->measured[0].instrument)
        return patch;
    asset_release(patch);
    return NULL;
}
