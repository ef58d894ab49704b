/* `patches`, `list`, `parameters` and `help`: queries that reply with a message for each row. */
#include <stdlib.h>
#include <string.h>

#include "clients/partialctl/actions.h"
#include "clients/partialctl/reply.h"
#include "clients/partialctl/table.h"
#include "control/base/log.h"
#include "control/commands/command.h"
#include "control/hosts/terminal/usage.h"
#include "control/synth/ensemble.h"

struct listing {
    const char *address; /* the address of each row's reply, whose first argument is not shown */
    const char *subject; /* what to name in a refusal in place of the query; may be NULL */
    struct text_table table;
    bool answered, refused;
    struct error refusal;
};

static bool on_reply(void *context, const struct message *reply)
{
    struct listing *listing = context;

    listing->answered = true;
    if (reply_is(reply, "/fail")) {
        listing->refused = true;
        error_set(&listing->refusal, "%s: %s",
                  listing->subject ? listing->subject : reply_text(reply, 0), reply_text(reply, 1));
    }
    if (reply_is(reply, listing->address))
        for (size_t i = 1; i <= listing->table.columns; i++)
            text_table_add(&listing->table, i < reply->count ? reply->args[i] : arg_text(""));
    return listing->refused || reply_is(reply, "/done");
}

static bool fetch(struct listing *listing, const struct client *client, const struct message *query,
                  struct error *error)
{
    struct client reliable = *client;

    reliable.stream = true;
    return client_ask(&reliable, query, 1, on_reply, listing, error) &&
           (!listing->refused || fail(error, "%s", listing->refusal.text));
}

static int finish(struct listing *listing, bool ok, const struct error *error)
{
    if (ok)
        text_table_print(&listing->table);
    text_table_free(&listing->table);
    return action_finish(ok, error);
}

static int list_library(const struct client *client, const char *kind)
{
    const struct arg arg = arg_text(kind);
    struct listing listing = {"/library/entry", .table.columns = 2};
    struct error error;
    const bool ok = fetch(&listing, client, &(struct message){"/library/list", &arg, 1}, &error);

    return finish(&listing, ok, &error);
}

int run_patches(const struct client *client, int count, char **words)
{
    struct error error;

    if (!action_check_count(count, words, 0, &error))
        return usage_exit(&error);
    return list_library(client, "patch");
}

int run_list(const struct client *client, int count, char **words)
{
    static const char *const kinds[][2] = {
        {"patch", "patches"},          {"tuning", "tunings"}, {"table", "tables"},
        {"track", "tracks"},           {"state", "states"},   {"keymap", "keymaps"},
        {"instrument", "instruments"},
    };
    struct error error;

    if (!action_check_count(count, words, 1, &error))
        return usage_exit(&error);
    for (size_t i = 0; count == 1 && i < COUNT_OF(kinds); i++)
        if (strcmp(words[0], kinds[i][0]) == 0 || strcmp(words[0], kinds[i][1]) == 0)
            return list_library(client, kinds[i][0]);
    error_set(
        &error,
        "list needs a kind: patches, tunings, keymaps, tables, tracks, instruments or states");
    return usage_exit(&error);
}

int run_parameters(const struct client *client, int count, char **words)
{
    static const char *const headings[] = {"KEY", "VALUE", "RANGE", "MEANING"};
    struct listing listing = {"/patch/parameter", .table.columns = COUNT_OF(headings)};
    struct error error;
    uint32_t channel = 1;

    if (!action_check_count(count, words, 1, &error) ||
        (count == 1 && !usage_whole("channel", words[0], 1, CHANNELS, &channel, &error)))
        return usage_exit(&error);
    for (size_t i = 0; i < COUNT_OF(headings); i++)
        text_table_add(&listing.table, arg_text(headings[i]));

    const struct arg arg = arg_int(channel);
    const bool ok = fetch(&listing, client, &(struct message){"/patch/describe", &arg, 1}, &error);

    return finish(&listing, ok, &error);
}

/* Returns a pattern for the caller to free: "bank/set" gives /bank/set, and "bank" all of /bank. */
static char *help_pattern(const char *word)
{
    const char *bare = word + (word[0] == '/');
    const size_t length = strlen(bare);

    for (size_t i = 0; command_at(i); i++) {
        const char *address = command_at(i)->address + 1;

        if (strncmp(address, bare, length) == 0 && address[length] == '/')
            return format_text("/%s/*", bare);
    }
    return format_text("/%s", bare);
}

/*
 * Fills the table from this program's own commands, when no daemon answers. A NULL pattern matches
 * all of them.
 */
static bool fill_from_own_table(struct text_table *table, const char *pattern, struct error *error)
{
    const struct command *command;
    char usage[128];

    if (pattern && command_count_matches(pattern, error) == 0)
        return fail_at(error, "%.64s", pattern);
    for (size_t i = 0; (command = pattern ? command_next_match(pattern, &i) : command_at(i++));) {
        text_table_add(table, arg_text(command_usage(command, usage, sizeof usage)));
        text_table_add(table, arg_text(command->help));
    }
    return true;
}

int run_help(const struct client *client, int count, char **words)
{
    struct listing listing = {"/help.reply", .table.columns = 2};
    struct error error;

    if (!action_check_count(count, words, 1, &error))
        return usage_exit(&error);

    char *pattern = count == 1 ? help_pattern(words[0]) : NULL;
    const struct arg arg = arg_text(pattern);

    listing.subject = pattern;

    bool ok = fetch(&listing, client, &(struct message){"/help", &arg, (size_t)count}, &error);

    if (!listing.answered) {
        log_line(LOG_INFO, "no daemon answers, so this is partialctl's own list");
        ok = fill_from_own_table(&listing.table, pattern, &error);
    }
    free(pattern);
    return finish(&listing, ok, &error);
}
