/* `play`: reads its arguments, and plays the file as a score or as a track file. */
#include <string.h>

#include "clients/partialctl/actions.h"
#include "clients/partialctl/play/performance.h"
#include "clients/partialctl/play/tracks.h"
#include "control/base/file.h"
#include "control/formats/tracks/track_file.h"
#include "control/hosts/terminal/usage.h"
#include "control/score/score.h"
#include "control/synth/track_players.h"

static const struct option known_options[] = {{"slot", required_argument, NULL, 's'}, {0}};

static bool read_arguments(int count, char **words, const char **name, uint32_t *slot,
                           struct error *error)
{
    char **argv = words - 1; /* getopt skips the command's own name */
    int option;

    optind = 0;
    while ((option = getopt_long(count + 1, argv, ":", known_options, NULL)) != -1)
        if (option == 's' ? !usage_whole("--slot", optarg, 0, TRACK_SLOTS - 1, slot, error)
                          : !usage_bad_option(option, argv, known_options, error))
            return false;
    *name = argv[optind];
    return (*name || fail(error, "play needs a file: a score, a MIDI file or a track file")) &&
           action_check_count(count + 1 - optind, argv + optind, 1, error);
}

static bool play(const struct client *client, const char *name, const struct buffer *file,
                 uint32_t slot, struct error *error)
{
    struct playback playback;
    const bool ok =
        playback_open(&playback, client, error) &&
        (track_file_sniff(file->data, file->size) ? tracks_play(&playback, name, file, slot, error)
                                                  : performance_play(&playback, name, file, error));

    playback_close(&playback, ok);
    return ok;
}

int run_play(const struct client *client, int count, char **words)
{
    const char *name = NULL;
    uint32_t slot = TRACK_SLOTS - 1;
    struct buffer file = {0};
    struct error error;

    if (!read_arguments(count, words, &name, &slot, &error))
        return usage_exit(&error);

    const bool ok =
        file_read(strcmp(name, "-") == 0 ? "/dev/stdin" : name, SCORE_FILE_LIMIT, &file, &error) &&
        play(client, name, &file, slot, &error);

    buffer_free(&file);
    return action_finish(ok, &error);
}
