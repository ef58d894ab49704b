/*
 * The library is the folders in which the names in messages are looked up. Calls that read, find or
 * write a file wait for the disk, and are for the loader thread or an offline program. The others
 * are for any thread but the audio thread.
 */
#pragma once

#include "control/base/file.h"
#include "control/formats/format.h"

enum library_kind {
    LIBRARY_PATCH,
    LIBRARY_SCALE,
    LIBRARY_KEYMAP,
    LIBRARY_STATE,
    LIBRARY_TABLE,
    LIBRARY_TRACKS,
};

struct library {
    char *own; /* where saves go; NULL without a home folder */
    char *folders[MAX_LIBRARY_FOLDERS + 3];
    size_t count;
};

/* Searches `first` unless that is NULL, then the own folder, then the colon-separated `path`. */
void library_init(struct library *library, const char *first, const char *path);
void library_add_folder(struct library *library, const char *folder); /* appends; ignores NULL */
struct library library_copy(const struct library *library);
void library_free(struct library *library);

/*
 * A name is tried in each folder and in its subfolder for the kind, with and without the kind's
 * ending; then among the factory patches. A `trusted` name, which the daemon's owner gave, may also
 * be the path of a file. The file needs library_file_free() even after a failure.
 */
bool library_read(const struct library *library, enum library_kind kind, const char *name,
                  bool trusted, struct library_file *file, struct error *error);
void library_file_free(struct library_file *file);

/* Returns the format of a patch or scale that library_read() has read. It is never NULL. */
const struct file_format *library_format(enum library_kind kind, const struct library_file *file);

/* Returns the path for an untrusted name, which the caller frees, or NULL. */
char *library_find(const struct library *library, enum library_kind kind, const char *name,
                   struct error *error);

const char *library_subfolder(enum library_kind kind);

/*
 * Returns how many bytes of a file's name make its name in the library, or 0 for another kind of
 * file.
 */
size_t library_name_length(enum library_kind kind, const char *file);

/* Returns the path that a name is saved to, which the caller frees, or NULL. */
char *library_own_path(const struct library *library, enum library_kind kind, const char *name,
                       struct error *error);

/* The factory patches are built in from config/patches. The list ends with an empty entry. */
struct factory_patch {
    const char *name;
    const unsigned char *text;
    size_t size;
};

extern const struct factory_patch factory_patches[];
