#include "control/formats/instrument/note_files.h"

#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/file_name.h"
#include "control/base/memory.h"
#include "control/formats/format.h"

enum {
    DEEPEST_FOLDER = 8
};

bool note_files_add(struct note_files *files, struct note_file file, struct error *error)
{
    bool is_known = false;

    for (size_t i = 0; i < files->count; i++)
        is_known |=
            files->items[i].offset == file.offset && strcmp(files->items[i].path, file.path) == 0;
    if (is_known || files->count == MAX_NOTE_FILES) {
        free(file.path);
        return is_known || fail(error, "more recordings than the limit of %d", MAX_NOTE_FILES);
    }
    files->items = grow(files->items, &files->capacity, files->count + 1, sizeof file);
    files->items[files->count++] = file;
    return true;
}

/* Reads a name of the form KEY_VELOCITY.ENDING. */
static bool read_numbers(const char *name, struct note_file *file)
{
    const size_t key_digits = strspn(name, "0123456789");
    const char *second = name + key_digits + (name[key_digits] == '_');
    const size_t velocity_digits = strspn(second, "0123456789");
    const long key = strtol(name, NULL, 10), velocity = strtol(second, NULL, 10);

    if (key_digits == 0 || velocity_digits == 0 || second[velocity_digits] != '.' || key > 127 ||
        velocity < 1 || velocity > 127)
        return false;
    file->key = (int)key;
    file->velocity = (int)velocity;
    return true;
}

/* Returns the velocity of a dynamic mark that stands as a word in the name, or 0. */
static int marked_velocity(const char *name)
{
    static const struct {
        const char *mark;
        int velocity;
    } marks[] = {{"ppp", 16}, {"pp", 33}, {"p", 49},   {"mp", 64},
                 {"mf", 80},  {"f", 96},  {"ff", 112}, {"fff", 126}};

    for (const char *word = name; *word; word += *word != '\0') {
        const size_t length = strcspn(word, " ._-");

        for (size_t i = 0; i < COUNT_OF(marks); i++)
            if (length == strlen(marks[i].mark) && strncmp(word, marks[i].mark, length) == 0)
                return marks[i].velocity;
        word += length;
    }
    return 0;
}

static bool add_recording(struct note_files *files, const char *path, struct error *error)
{
    const char *name = path_last_name(path);
    struct note_file file = {duplicate_text(path), .key = -1};

    if (!read_numbers(name, &file))
        file.velocity = marked_velocity(name);
    return note_files_add(files, file, error);
}

static int compare_entries(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool add_entry(struct note_files *files, FTS *walk, FTSENT *entry, struct error *error)
{
    const bool is_named = entry->fts_level == FTS_ROOTLEVEL;
    const struct file_format *map =
        format_by_ending(file_formats, FILE_SAMPLE_MAP, entry->fts_name);

    if (!is_named && (*entry->fts_name == '.' || entry->fts_level > DEEPEST_FOLDER)) {
        fts_set(walk, entry, FTS_SKIP);
        return true;
    }
    if (entry->fts_info == FTS_DNR || (is_named && entry->fts_info == FTS_NS))
        return fail(error, "%s: %s", entry->fts_path, strerror(entry->fts_errno));
    if (entry->fts_info == FTS_D || entry->fts_info == FTS_DP || entry->fts_info == FTS_DC)
        return true;
    if (is_named && entry->fts_info != FTS_F)
        return fail(error, "%s: it is neither a folder nor a regular file", entry->fts_path);
    if (is_named && map)
        return map->read.sample_map(entry->fts_path, files, error);
    if (is_named || (entry->fts_info != FTS_DEFAULT &&
                     format_by_ending(file_formats, FILE_SOUND, entry->fts_name)))
        return add_recording(files, entry->fts_path, error);
    return true;
}

bool note_files_gather(struct note_files *files, const char *path, struct error *error)
{
    char *roots[] = {duplicate_text(path), NULL};
    FTS *walk = fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, compare_entries);
    bool ok = walk || fail(error, "'%s': %s", path, strerror(errno));

    for (FTSENT *entry; ok && (entry = fts_read(walk));)
        ok = add_entry(files, walk, entry, error);
    if (walk)
        fts_close(walk);
    free(roots[0]);
    return ok;
}

void note_files_free(struct note_files *files)
{
    for (size_t i = 0; i < files->count; i++)
        free(files->items[i].path);
    free(files->items);
    *files = (struct note_files){0};
}
