/*
 * The library is the folders in which the names in messages are looked up. Calls that read, find or
 * write a file wait for the disk, and are for the loader thread or an offline program. The others
 * are for any thread but the audio thread.
 */
#pragma once

#include "control/base/file.h"
#include "control/formats/format.h"
#include "control/library/cache.h"
#include "control/library/factory.h"

#define OUTSIDE_LIBRARY "'%.255s' leads out of the library, which a message may not"

struct library {
    char *own; /* where saves go; NULL without a home folder */
    char *folders[2 * MAX_LIBRARY_FOLDERS + 4];
    size_t count;
    char *beside;             /* the configuration file's folder, for trusted names only; or NULL */
    bool follows_home;        /* an untrusted name may start with "~/" */
    struct file_cache *cache; /* a counted reference, which all copies share */
};

/*
 * Searches `first` unless that is NULL, then the own folder, then the colon-separated `path`. Its
 * relative folders are also tried in `beside`, unless that is empty.
 */
void library_init(struct library *library, const char *first, const char *path, const char *beside);
void library_add_folder(struct library *library, const char *folder); /* appends; ignores NULL */
struct library library_copy(const struct library *library);
void library_free(struct library *library);

/* Returns a copy for the names in a patch: it ends with `folder`, if any, and follows "~/". */
struct library library_beside(const struct library *library, const char *folder);

/* Returns the absolute path of the folder that a file is in, which the caller frees, or NULL. */
char *folder_of(const char *path);

/*
 * A name is tried in each folder and in its subfolder for the kind, with and without the kind's
 * endings in any case; then among the factory files. A `trusted` name, which the daemon's owner
 * gave, may also be the path of a file, and is at last tried beside the configuration file. The
 * caller frees the place's path, which is NULL after a failure.
 */
bool library_locate(const struct library *library, enum library_kind kind, const char *name,
                    bool trusted, struct file_place *place, struct error *error);

/* These read a file whole. It needs library_file_free() even after a failure. */
bool library_read_at(const struct file_place *place, struct library_file *file,
                     struct error *error);
bool library_read(const struct library *library, enum library_kind kind, const char *name,
                  bool trusted, struct library_file *file, struct error *error);
void library_file_free(struct library_file *file);

/* Returns the format of a patch or scale that library_read() has read. It is never NULL. */
const struct file_format *library_format(enum library_kind kind, const struct library_file *file);

/* Returns the path for an untrusted name, which the caller frees. A factory file gives NULL. */
char *library_find(const struct library *library, enum library_kind kind, const char *name,
                   struct error *error);

const char *library_subfolder(enum library_kind kind);

/* Is told a name in the library, and the path of its file, or NULL for a factory file. */
typedef bool library_visitor(void *context, const char *name, const char *path);

/*
 * Visits the names of a kind, without those in subfolders, until `visit` returns false. Returns
 * whether it never did. A name comes once for each folder that has it.
 */
bool library_each_name(const struct library *library, enum library_kind kind,
                       library_visitor *visit, void *context);

/* Returns the path that a name is saved to, which the caller frees, or NULL. */
char *library_own_path(const struct library *library, enum library_kind kind, const char *name,
                       struct error *error);
