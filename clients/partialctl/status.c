/* `status`: the daemon's key, value pairs, as lines or as JSON. */
#include <math.h>
#include <string.h>

#include "clients/partialctl/actions.h"
#include "clients/partialctl/reply.h"
#include "control/base/text.h"
#include "control/hosts/terminal/usage.h"

static void print_json(const struct arg *arg)
{
    char safe[ERROR_SIZE];

    if (arg->type == ARG_TEXT) {
        text_escape(safe, sizeof safe, arg->text);
        putchar('"');
        for (const char *c = safe; *c; c++)
            printf(*c == '"' || *c == '\\' ? "\\%c" : "%c", *c);
        putchar('"');
    } else if (arg->type == ARG_BLOB || arg->type == ARG_MIDI || !isfinite(arg->number)) {
        fputs("null", stdout);
    } else {
        arg_print(arg, stdout);
    }
}

static bool on_reply(void *context, const struct message *reply)
{
    const bool json = *(const bool *)context;
    const char *separator = "";

    if (!reply_is(reply, "/status.reply"))
        return false;
    fputs(json ? "{" : "", stdout);
    for (size_t i = 0; i + 1 < reply->count && reply->args[i].type == ARG_TEXT; i += 2) {
        if (json) {
            fputs(separator, stdout);
            print_json(&reply->args[i]);
            fputs(": ", stdout);
            print_json(&reply->args[i + 1]);
            separator = ", ";
        } else {
            char key[32];

            text_escape(key, sizeof key, reply->args[i].text);
            printf("%-10s ", key);
            arg_print(&reply->args[i + 1], stdout);
            putchar('\n');
        }
    }
    fputs(json ? "}\n" : "", stdout);
    return true;
}

int run_status(const struct client *client, int count, char **words)
{
    const struct message query = {.address = "/status"};
    bool json = count > 0 && strcmp(words[0], "--json") == 0;
    struct error error;

    if (!action_check_count(count, words, json, &error))
        return usage_exit(&error);
    return action_finish(client_ask(client, &query, 1, on_reply, &json, &error), &error);
}
