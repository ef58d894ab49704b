/* `send`: one message, and a /sync behind it that tells when all its replies are in. */
#include <stdlib.h>
#include <unistd.h>

#include "clients/partialctl/actions.h"
#include "clients/partialctl/reply.h"
#include "control/base/log.h"
#include "control/commands/command.h"
#include "control/hosts/terminal/usage.h"
#include "control/osc/pattern.h"

struct sending {
    struct arg id;   /* the id of the /sync */
    bool is_pattern; /* more replies may then follow a refusal */
    bool refused;
};

static bool on_reply(void *context, const struct message *reply)
{
    struct sending *sending = context;
    struct error refusal;

    if (reply_is(reply, "/synced") && reply_number(reply, 0) == sending->id.number)
        return true;
    if (reply_is_refusal(reply, &refusal)) {
        log_line(LOG_ERR, "%s", refusal.text);
        sending->refused = true;
        return !sending->is_pattern;
    }
    message_print(reply, stdout);
    putchar('\n');
    return false;
}

/* A listing is fetched over TCP, since a burst of datagrams can overflow the socket's buffer. */
static bool has_many_replies(const char *address)
{
    struct error unknown;
    const struct command *command = command_find(address, &unknown);

    return command && command->many_replies;
}

int run_send(const struct client *client, int count, char **words)
{
    struct error error;

    if (count == 0 || words[0][0] != '/') {
        error_set(&error, "send needs an address, such as /bank/set");
        return usage_exit(&error);
    }
    struct arg *args = allocate((size_t)count, sizeof *args);
    struct sending sending = {.id = arg_int(0x70000000U + (uint32_t)getpid()),
                              .is_pattern = pattern_is_wild(words[0])};
    const struct message messages[] = {{words[0], args, (size_t)count - 1},
                                       {"/sync", &sending.id, 1}};
    struct client chosen = *client;

    chosen.stream = sending.is_pattern || has_many_replies(words[0]);
    for (int i = 1; i < count; i++)
        args[i - 1] = arg_from_word(words[i]);

    const bool ok = client_ask(&chosen, messages, COUNT_OF(messages), on_reply, &sending, &error);

    free(args);
    return ok && sending.refused ? EXIT_FAILURE : action_finish(ok, &error);
}
