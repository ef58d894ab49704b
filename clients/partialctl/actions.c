#include "clients/partialctl/actions.h"

#include <stdlib.h>

#include "control/base/log.h"

int action_finish(bool ok, const struct error *error)
{
    if (!ok)
        log_line(LOG_ERR, "%s", error->text);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

bool action_check_count(int count, char **words, int most, struct error *error)
{
    return count <= most || fail(error, "unexpected argument '%.64s'%s", words[most],
                                 words[most][0] == '-' ? "; options go before the command" : "");
}
