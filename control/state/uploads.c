#include "control/state/uploads.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/file.h"
#include "control/base/free_memory.h"
#include "control/formats/tracks/track_file.h"

bool uploads_is_name(const char *name)
{
    const size_t digits = strspn(name, "0123456789abcdefABCDEF");

    return digits > 0 && digits <= DIGEST_DIGITS && name[digits] == '\0';
}

char *uploads_folder(const char *path)
{
    return format_text("%s.uploads", path);
}

bool uploads_save(const struct snapshot *snapshot, const char *folder, struct error *error)
{
    bool ok = true;

    for (size_t slot = 0; ok && slot < TRACK_SLOTS; slot++) {
        const struct track_source *source = track_set_source(snapshot->players[slot].tracks.set);

        if (source) {
            char *path = format_text("%s/%s", folder, snapshot->players[slot].upload);

            ok = file_update(path, &source->bytes, error);
            free(path);
        }
    }
    return ok;
}

static bool is_used(const struct snapshot *snapshot, const char *name)
{
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        if (strcmp(snapshot->players[slot].upload, name) == 0)
            return true;
    return false;
}

static bool is_copy(const char *name)
{
    return strlen(name) == DIGEST_DIGITS && uploads_is_name(name);
}

/* Files that are not copies are left alone, and the folder is removed only if it is empty. */
void uploads_remove_unused(const struct snapshot *snapshot, const char *folder)
{
    DIR *copies = opendir(folder);

    if (!copies)
        return;
    for (const struct dirent *entry; (entry = readdir(copies));)
        if (is_copy(entry->d_name) && !(snapshot && is_used(snapshot, entry->d_name)))
            unlinkat(dirfd(copies), entry->d_name, 0);
    closedir(copies);
    rmdir(folder);
}

/* A copy never changes in place, so a second link to it will do where the disk has links. */
bool uploads_copy(const char *folder, const char *other_folder, struct error *error)
{
    DIR *copies = opendir(folder);
    bool ok = true;

    if (!copies)
        return true;
    mkdir(other_folder, 0777);
    for (const struct dirent *entry; ok && (entry = readdir(copies));) {
        char *from = format_text("%s/%s", folder, entry->d_name);
        char *to = format_text("%s/%s", other_folder, entry->d_name);

        ok = !is_copy(entry->d_name) || link(from, to) == 0 || file_copy(from, to, error);
        free(from);
        free(to);
    }
    closedir(copies);
    return ok;
}

static bool read_copy(const char *path, struct buffer *bytes, struct error *error)
{
    size_t size;

    if (!file_is_regular(path, &size))
        return fail(error, "%s, the copy of an uploaded track file, is missing", path);
    if (size > SMALL_UPLOAD && size <= UPLOAD_LIMIT && !free_memory_allows(size, error))
        return fail_at(error, "%s", path);
    return file_read(path, UPLOAD_LIMIT, bytes, error);
}

struct track_set *uploads_load(const char *folder, const char *name, struct error *error)
{
    char *path = format_text("%s/%s", folder, name);
    struct buffer bytes = {0};
    struct track_set *set =
        read_copy(path, &bytes, error) ? track_file_adopt(path, &bytes, error) : NULL;

    free(path);
    return set;
}
