/*
 * partialctl's commands. Each gets the words after its name, and returns the exit status. Like all
 * of partialctl, they run on the main thread.
 */
#pragma once

#include "control/hosts/net/client.h"

typedef int action(const struct client *client, int count, char **words);

action run_send, run_panic, run_status, run_top, run_play, run_patches, run_list, run_parameters,
    run_help;

/* Prints the error unless `ok` is set, and returns the exit status. */
int action_finish(bool ok, const struct error *error);

/* Whether there are at most `most` words. */
bool action_check_count(int count, char **words, int most, struct error *error);
