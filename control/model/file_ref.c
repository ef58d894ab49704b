#include "control/model/file_ref.h"

#include <string.h>

void file_ref_assign(struct file_ref *to, const struct file_ref *from)
{
    void *old = to->asset;

    *to = *from;
    asset_retain(to->asset);
    asset_release(old);
}

bool file_ref_name(struct file_ref *ref, const char *name, struct error *error)
{
    struct file_ref named = {.asset = NULL};

    if (*name && !library_check_name(name, error))
        return false;
    memcpy(named.name, name, strlen(name) + 1);
    file_ref_assign(ref, &named);
    return true;
}
