/*
 * The keys of a patch that name other files. Loading patches, saving them, and saving and restoring
 * states all go by this one list. The functions touch the disk, so they are for the loader thread
 * or an offline program.
 */
#pragma once

#include "control/library/library.h"
#include "control/model/patch.h"

/* The patch keeps the name if patch_is_text() holds for the key. Then `load` and `share` are set.
 */
struct file_key {
    const char *key;
    enum library_kind kind;

    /* Loads the file that the patch names. */
    bool (*load)(const struct library *library, struct patch *patch, struct error *error);

    /* Gives `to` what `from`, which names the same file, has loaded. */
    void (*share)(struct patch *to, const struct patch *from);

    /* Optional: whether two patches make the same of a file. Without it, all do. */
    bool (*reads_alike)(const struct patch *a, const struct patch *b);

    /* Optional: whether a name loads although the library has no file for it. */
    bool (*is_built_in)(const char *name);
};

/* The list ends with an empty entry. */
extern const struct file_key file_keys[];

/* Returns the entry for a key of a patch, or NULL if the key names no file. */
const struct file_key *file_key_named(const char *key);

/* Whether it is one of those, or a line of [layers]. */
bool key_names_a_file(const char *key);

/* Returns the name that the patch has for the key, or NULL if it names no file. */
const char *file_key_name(const struct file_key *key, const struct patch *patch);

/*
 * Returns the library for the names in a patch: it has one more folder at its end, unless `folder`
 * is NULL, and follows "~/". It needs library_free().
 */
struct library library_beside(const struct library *library, const char *folder);

/* Returns the absolute path of the folder that a file is in, which the caller frees, or NULL. */
char *folder_of(const char *path);

/* Returns the path of a file that a patch in `folder` names, which the caller frees, or NULL. */
char *file_key_find(const struct file_key *key, const struct library *library, const char *folder,
                    const char *name, struct error *error);

/* Loads every file that the patch names, and stops at the first failure. */
bool file_keys_load(struct patch *patch, const struct library *library, struct error *error);

/*
 * Readies a patch to be saved in `folder`, or in a state if that is NULL. A file that its name
 * would not lead to from there gets its name in the library, and is first copied into the user's
 * own folder if it lies outside. The patch may then have let go of what it had loaded.
 *
 * A file that is nowhere to be found keeps its name, and is added to `missing`, which starts empty.
 * The function fails only if a copy cannot be made.
 */
bool file_keys_rename(struct patch *patch, const struct library *library, const char *folder,
                      struct error *missing, struct error *error);

/* Adds a cause to a list of them, unless it is there already. */
void missing_add(struct error *missing, const struct error *cause);
