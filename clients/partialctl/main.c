/* partialctl's options, its usage text, and the choice of a command. */
#include <stdlib.h>
#include <string.h>

#include "clients/partialctl/actions.h"
#include "control/commands/command.h"
#include "control/hosts/terminal/usage.h"

static const struct option known_options[] = {
    {"host", required_argument, NULL, 'H'},    {"port", required_argument, NULL, 'p'},
    {"timeout", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},       {0},
};

static const struct {
    const char *name, *arguments, *help;
    action *run;
    const char *more; /* for `help NAME` */
} actions[] = {
    {"send", "ADDRESS [ARG...]", "send a message, print replies", run_send,
     "Sends one message, waits until it has acted, and prints the replies. A value may\n"
     "have a unit or be a note: partialctl send /bank/set 0 A4 -12dB\n"
     "`partialctl help` lists the messages."},
    {"panic", "", "silence everything", run_panic,
     "Sends /panic, which silences everything and drops what is scheduled. It never\n"
     "waits for a load."},
    {"status", "[--json]", "show the daemon's state", run_status,
     "Prints the daemon's state and counters, as a table or as JSON."},
    {"top", "", "watch it: spectrum, meters", run_top,
     "Shows the load, spectrum, levels, notes, patches, connections and errors as they\n"
     "change. p sends /panic, and q quits."},
    {"play", "FILE [--slot N]", "play a score, MIDI or tracks", run_play,
     "Plays a score, a MIDI file or a track file, and returns when it has ended. - is\n"
     "standard input. Tracks go to slot 15, or to --slot."},
    {"patches", "", "list the library's patches", run_patches,
     "Lists the patches in the daemon's library, with their descriptions."},
    {"list", "KIND", "list its tunings, tables, etc", run_list,
     "Lists the library's patches, tunings, keymaps, tables, tracks, instruments or states."},
    {"parameters", "[CHANNEL]", "list a patch's keys, values", run_parameters,
     "Lists each key of a channel's patch, with its value, range and meaning. The\n"
     "default channel is 1."},
    {"help", "[ADDRESS]", "explain messages or a command", run_help,
     "Explains a command such as send, a message, a group of messages such as bank, or\n"
     "those that match a pattern. Alone, it lists all messages."},
};

static void print_help(void)
{
    char usage[128];

    for (size_t i = 0; i < COUNT_OF(actions); i++) {
        snprintf(usage, sizeof usage, "%s %s", actions[i].name, actions[i].arguments);
        printf("%-6s partialctl [OPTIONS] %-21s  %s\n", i == 0 ? "Usage:" : "", usage,
               actions[i].help);
    }
    puts("\n"
         "  -H, --host HOST        where the daemon runs (localhost)\n"
         "  -p, --port N           its OSC port (" DEFAULT_PORT ")\n"
         "  -t, --timeout SECONDS  how long to wait for an answer (2)\n"
         "  -h, --help             show this text\n"
         "  -V, --version          show the version\n"
         "\n"
         "Messages:");
    for (size_t i = 0; command_at(i); i++)
        printf("  %s\n      %s\n", command_usage(command_at(i), usage, sizeof usage),
               command_at(i)->help);
}

static bool take_option(struct client *client, int option, char **argv, struct error *error)
{
    switch (option) {
    case 'H':
        client->host = optarg;
        return true;
    case 'p':
        return usage_whole("--port", optarg, 1, 65535, &client->port, error);
    case 't':
        return usage_number("--timeout", optarg, UNIT_SECONDS, 0.001, 3600, &client->timeout,
                            error);
    default:
        return usage_bad_option(option, argv, known_options, error);
    }
}

/*
 * Returns the command that the words ask about, as "help send" and "send --help" do, or NULL.
 * "help status" is about the message of that name.
 */
static const char *command_asked_about(int count, char **words)
{
    if (count == 2 && (strcmp(words[1], "--help") == 0 || strcmp(words[1], "-h") == 0))
        return words[0];
    if (count != 2 || strcmp(words[0], "help") != 0)
        return NULL;
    for (size_t i = 0; command_at(i); i++)
        if (strcmp(command_at(i)->address + 1, words[1]) == 0)
            return NULL;
    return words[1];
}

static bool explain_command(const char *name)
{
    for (size_t i = 0; name && i < COUNT_OF(actions); i++) {
        if (strcmp(name, actions[i].name) == 0) {
            printf("Usage: partialctl [OPTIONS] %s%s%s\n\n%s\n", name,
                   *actions[i].arguments ? " " : "", actions[i].arguments, actions[i].more);
            return true;
        }
    }
    return false;
}

static int run_action(const struct client *client, int count, char **words)
{
    const char *names[COUNT_OF(actions) + 1] = {0};
    struct error error;
    size_t index;

    for (size_t i = 0; i < COUNT_OF(actions); i++)
        names[i] = actions[i].name;
    if (count == 0) {
        error_set(&error, "expected a command, such as send, status, top or play");
        return usage_exit(&error);
    }
    if (explain_command(command_asked_about(count, words)))
        return usage_finish(EXIT_SUCCESS);
    if (!usage_command(words[0], names, &index, &error))
        return usage_exit(&error);
    return usage_finish(actions[index].run(client, count - 1, words + 1));
}

int main(int argc, char **argv)
{
    struct client client = {"localhost", (uint32_t)strtoul(DEFAULT_PORT, NULL, 10), .timeout = 2};
    struct error error;
    int option;

    /* The "+" stops at the command, so that a negative number is not taken for an option. */
    while ((option = getopt_long(argc, argv, "+:H:p:t:hV", known_options, NULL)) != -1) {
        if (option == 'h')
            print_help();
        if (option == 'V')
            puts("partialctl " PARTIALD_VERSION);
        if (option == 'h' || option == 'V')
            return usage_finish(EXIT_SUCCESS);
        if (!take_option(&client, option, argv, &error))
            return usage_exit(&error);
    }
    return run_action(&client, argc - optind, argv + optind);
}
