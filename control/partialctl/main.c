#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/base/log.h"
#include "control/cli/usage.h"
#include "control/commands/command.h"
#include "control/osc/client.h"

static const struct option known_options[] = {
    {"host", required_argument, NULL, 'H'},    {"port", required_argument, NULL, 'p'},
    {"timeout", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},       {0},
};

static void print_help(void)
{
    char usage[128];

    puts("Usage: partialctl [OPTIONS] send ADDRESS [ARG...]  send a message, print the replies\n"
         "       partialctl [OPTIONS] status [--json]        show the daemon's state\n"
         "\n"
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

struct sending {
    struct arg id; /* of the /sync that follows the message */
    bool refused;
};

static bool on_send_reply(void *context, const struct message *reply)
{
    struct sending *sending = context;
    const struct arg *args = reply->args;

    if (strcmp(reply->address, "/synced") == 0 && reply->count == 1 &&
        args[0].number == sending->id.number)
        return true;
    if (strcmp(reply->address, "/fail") == 0 && reply->count == 2 && args[0].type == ARG_TEXT &&
        args[1].type == ARG_TEXT) {
        log_line(LOG_ERR, "%s: %s", args[0].text, args[1].text);
        sending->refused = true;
        return true;
    }
    message_print(reply, stdout);
    putchar('\n');
    return false;
}

static int run_send(const struct client *client, int count, char **words, struct error *error)
{
    if (count == 0 || words[0][0] != '/') {
        error_set(error, "send needs an address, such as /bank/set");
        return usage_exit(error);
    }
    struct arg *args = allocate((size_t)count, sizeof *args);
    struct sending sending = {.id = arg_int(0x70000000U + (uint32_t)getpid())};
    const struct message messages[] = {{words[0], args, (size_t)count - 1},
                                       {"/sync", &sending.id, 1}};

    for (int i = 1; i < count; i++)
        args[i - 1] = arg_from_word(words[i]);

    const bool ok = client_ask(client, messages, 2, on_send_reply, &sending, error);

    free(args);
    if (!ok)
        log_line(LOG_ERR, "%s", error->text);
    return ok && !sending.refused ? EXIT_SUCCESS : EXIT_FAILURE;
}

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

static bool on_status_reply(void *context, const struct message *reply)
{
    const bool json = *(const bool *)context;
    const char *separator = "";

    if (strcmp(reply->address, "/status.reply") != 0)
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

static int run_status(const struct client *client, int count, char **words, struct error *error)
{
    bool json = count > 0 && strcmp(words[0], "--json") == 0;

    if (count > json) {
        error_set(error, "unexpected argument '%.64s'; options go before the command", words[json]);
        return usage_exit(error);
    }
    if (client_ask(client, &(struct message){.address = "/status"}, 1, on_status_reply, &json,
                   error))
        return EXIT_SUCCESS;
    log_line(LOG_ERR, "%s", error->text);
    return EXIT_FAILURE;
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
        return usage_number("--timeout", optarg, 0.001, 3600, &client->timeout, error);
    default:
        return usage_bad_option(option, argv, known_options, error);
    }
}

int main(int argc, char **argv)
{
    static const char *const commands[] = {"send", "status", NULL};
    struct client client = {"localhost", (uint32_t)strtoul(DEFAULT_PORT, NULL, 10), 2};
    struct error error;
    size_t command;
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
    if (optind == argc) {
        error_set(&error, "expected a command: send or status");
        return usage_exit(&error);
    }
    if (!usage_command(argv[optind], commands, &command, &error))
        return usage_exit(&error);
    return usage_finish((command == 0 ? run_send : run_status)(&client, argc - optind - 1,
                                                               argv + optind + 1, &error));
}
