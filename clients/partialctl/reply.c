#include "clients/partialctl/reply.h"

#include <math.h>
#include <string.h>

bool reply_is(const struct message *reply, const char *address)
{
    return strcmp(reply->address, address) == 0;
}

const char *reply_text(const struct message *reply, size_t index)
{
    return index < reply->count && reply->args[index].type == ARG_TEXT ? reply->args[index].text
                                                                       : "";
}

double reply_number(const struct message *reply, size_t index)
{
    return index < reply->count && isfinite(reply->args[index].number) ? reply->args[index].number
                                                                       : 0;
}

size_t reply_find(const struct message *reply, const char *key)
{
    for (size_t i = 0; i + 1 < reply->count; i += 2)
        if (strcmp(reply_text(reply, i), key) == 0)
            return i + 1;
    return reply->count;
}

bool reply_is_refusal(const struct message *reply, struct error *error)
{
    if (!reply_is(reply, "/fail"))
        return false;
    error_set(error, "%s: %s", reply_text(reply, 0), reply_text(reply, 1));
    return true;
}
