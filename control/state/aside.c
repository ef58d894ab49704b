/* Keeps a state file, whole, under another name before it is saved over. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/state/state.h"
#include "control/state/uploads.h"

static bool have_same_content(const char *one, const char *other)
{
    struct buffer a = {0}, b = {0};
    struct error unused;
    size_t size, other_size;
    const bool same = file_is_regular(one, &size) && file_is_regular(other, &other_size) &&
                      size == other_size && size <= INT32_MAX / 4 &&
                      file_read(one, size, &a, &unused) && file_read(other, size, &b, &unused) &&
                      a.size == b.size && memcmp(a.data, b.data, a.size) == 0;

    buffer_free(&a);
    buffer_free(&b);
    return same;
}

/* Takes the first number that is free, or that has this very state from an earlier start. */
static char *choose_path(const char *path)
{
    const int stem = (int)(strlen(path) - strlen(".state"));

    for (unsigned number = 1;; number++) {
        char *aside = format_text("%.*s.aside-%u.state", stem, path, number);

        if (access(aside, F_OK) != 0 || have_same_content(path, aside))
            return aside;
        free(aside);
    }
}

/*
 * A copy is better than a move, because a power cut before the next save then still finds the
 * state. A move remains for a file that cannot be read, and for a full disk.
 */
char *state_put_aside(const char *path, struct error *error)
{
    char *aside = choose_path(path);
    char *uploads = uploads_folder(path), *uploads_aside = uploads_folder(aside);
    const bool is_copied =
        uploads_copy(uploads, uploads_aside, error) && file_copy(path, aside, error);

    if (!is_copied && rename(path, aside) != 0) {
        error_set(error, "cannot put %s aside: %s", path, strerror(errno));
        free(aside);
        aside = NULL;
    } else if (!is_copied) {
        uploads_remove_unused(NULL, uploads_aside);
        rename(uploads, uploads_aside);
    }
    free(uploads);
    free(uploads_aside);
    return aside;
}
