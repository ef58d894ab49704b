#include "control/hosts/daemon/state_claim.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/state/state.h"

/* The state file itself is replaced by each save, so the lock is on a file beside it. */
bool claim_lock(struct state_claim *claim, const char *path, struct error *error)
{
    const bool is_same = claim->path && strcmp(claim->path, path) == 0;

    if (is_same && claim->lock >= 0)
        return true;

    const bool may_replace = is_same && claim->may_replace;
    char *lock_path = format_text("%s.lock", path);

    claim_release(claim);
    if (file_lock(lock_path, &claim->lock)) {
        claim->path = duplicate_text(path);
        claim->may_replace = may_replace;
    }
    free(lock_path);
    return claim->path ||
           fail(error, "another daemon is saving to %s; give each its own state.name", path);
}

bool claim_clear(struct state_claim *claim, char **aside, struct error *error)
{
    size_t size;

    *aside = NULL;
    if (!claim->may_replace && file_is_regular(claim->path, &size)) {
        *aside = state_put_aside(claim->path, error);
        if (!*aside)
            return false;
    }
    claim->may_replace = true;
    return true;
}

void claim_release(struct state_claim *claim)
{
    if (claim->path && claim->lock >= 0)
        close(claim->lock);
    free(claim->path);
    *claim = (struct state_claim){0};
}
