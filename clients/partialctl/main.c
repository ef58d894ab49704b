/* partialctl's options, its usage text, and the choice of a command. */
#include <stdlib.h>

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
} actions[] = {
    {"send", "ADDRESS [ARG...]", "send a message, print replies", run_send},
    {"status", "[--json]", "show the daemon's state", run_status},
    {"top", "", "watch it: spectrum, meters", run_top},
    {"play", "FILE [--slot N]", "play a score, MIDI or tracks", run_play},
    {"patches", "", "list the library's patches", run_patches},
    {"list", "KIND", "list its tunings, tables, etc", run_list},
    {"parameters", "[CHANNEL]", "list a patch's keys, values", run_parameters},
    {"help", "[ADDRESS]", "explain messages", run_help},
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
