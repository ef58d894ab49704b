/* `send`: one message, and a /sync behind it that tells when all its replies are in. Also `panic`.
 */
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

static bool takes_text(const struct command *command, size_t index)
{
    return command_parameter_count(command) > 0 &&
           parameter_is_text(command_parameter_at(command, index));
}

/*
 * A word goes as it was typed wherever the command takes text, so that the name 1.10 does not
 * arrive as 1.1. For a pattern, every command that could accept the message has to take text there.
 */
static struct arg convert_word(const struct message *message, size_t index, const char *word)
{
    struct error unknown;
    size_t next = 0, texts = 0, numbers = 0;

    if (command_count_matches(message->address, &unknown) == 0) /* it may be a value's address */
        return arg_text(word);
    for (const struct command *command; (command = command_next_match(message->address, &next));) {
        if (command_check_count(command, message->count, &unknown)) {
            texts += takes_text(command, index);
            numbers += !takes_text(command, index);
        }
    }
    return texts > 0 && numbers == 0 ? arg_text(word) : arg_from_word(word);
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

    for (int i = 1; i < count; i++)
        args[i - 1] = convert_word(&messages[0], (size_t)i - 1, words[i]);

    const bool ok = client_ask(client, messages, COUNT_OF(messages), on_reply, &sending, &error);

    free(args);
    return ok && sending.refused ? EXIT_FAILURE : action_finish(ok, &error);
}

int run_panic(const struct client *client, int count, char **words)
{
    char address[] = "/panic";
    struct error error;

    if (!action_check_count(count, words, 0, &error))
        return usage_exit(&error);
    return run_send(client, 1, (char *[]){address});
}
