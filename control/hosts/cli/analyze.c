#include "control/hosts/cli/analyze.h"

#include <string.h>

#include "control/analysis/analyzer.h"
#include "control/analysis/plot.h"
#include "control/base/file_name.h"
#include "control/base/log.h"
#include "control/formats/tracks/set_frames.h"
#include "control/formats/tracks/track_file.h"
#include "control/formats/tracks/track_writer.h"
#include "control/hosts/terminal/interrupt.h"
#include "control/hosts/terminal/progress.h"

struct analysis_run {
    const struct options *options;
    struct track_set *set; /* the input if that is a track file; otherwise NULL */
    struct recording recording;
    double expected_seconds; /* 0 if unknown */
    struct track_writer writer;
    bool writing_frames;
    bool sounded; /* some frame had a track */
    struct plot plot;
    struct progress progress;
};

static bool open_input(struct analysis_run *run, struct error *error)
{
    const struct options *options = run->options;
    const bool is_tracks = track_file_is_at(options->input);

    if (is_tracks && (options->resolution > 0 || options->threshold > 0))
        return fail(error, "%s already holds tracks; --resolution and --threshold are for sound",
                    options->input);
    if (is_tracks ? !(run->set = track_file_read(options->input, error))
                  : !recording_open(&run->recording, options->input, error))
        return false;
    run->expected_seconds =
        is_tracks ? run->set->duration : recording_expected_length(&run->recording);
    run->plot.expected_seconds = run->expected_seconds;
    return true;
}

static bool take_frame(void *context, const struct frame *frame, struct error *error)
{
    struct analysis_run *run = context;

    progress_show(&run->progress, frame->time, run->expected_seconds);
    run->sounded |= frame->count > 0;
    if (run->options->plot)
        plot_add_frame(&run->plot, frame);
    return interrupt_check(error) &&
           (!run->writing_frames || track_writer_add_frame(&run->writer, frame, error));
}

static bool keeps_measurements(const struct analysis_run *run)
{
    return run->options->output && run->writer.encoder->declare_measured;
}

static bool stream(struct analysis_run *run, struct error *error)
{
    const struct options *options = run->options;
    const struct frame_sink sink = {take_frame, run};
    const struct analyzer_settings settings = {options->resolution, options->threshold,
                                               keeps_measurements(run)};
    const bool by_partial = run->set && options->output && run->writer.encoder->track;

    run->writing_frames = options->output && !by_partial;
    run->progress = progress_start();

    const bool ok = run->set ? set_frames_run(run->set, sink, error)
                             : analyzer_run(&run->recording, settings, sink, error);

    progress_hide(&run->progress);
    return ok && (!by_partial || track_writer_add_set(&run->writer, run->set, error)) &&
           (!options->output || track_writer_finish(&run->writer, error));
}

static bool write_plot(struct analysis_run *run, struct error *error)
{
    struct buffer svg = {0};

    plot_finish(&run->plot);
    plot_encode_svg(&run->plot, path_last_name(run->options->input), &svg);

    const bool ok = file_write(run->options->plot, &svg, error);

    buffer_free(&svg);
    return ok;
}

/* The tracks are committed last, so that no failure costs an existing track file. */
static bool write_outputs(struct analysis_run *run, struct error *error)
{
    const struct options *options = run->options;

    interrupt_defer();
    if ((options->plot && !file_can_be_written(options->plot, error)) ||
        (options->output && !track_writer_open(&run->writer, options->output, error)))
        return false;
    run->writer.may_go_on = interrupt_check;

    const bool ok = stream(run, error) && (!options->plot || write_plot(run, error));

    return options->output ? track_writer_close(&run->writer, ok, error) : ok;
}

static bool has_noise(const struct track_set *set)
{
    for (uint32_t i = 0; i < set->point_count; i++)
        if (set->points[i].noise > 0)
            return true;
    return false;
}

static void warn_of_losses(const struct analysis_run *run)
{
    const struct options *options = run->options;

    if (!run->sounded)
        log_line(LOG_WARNING, "%s: no partials were found: it is silent, or below the threshold",
                 options->input);
    if (run->set && options->output && has_noise(run->set) &&
        !(run->set->kind == TRACKS_MEASURED && keeps_measurements(run)))
        log_line(LOG_WARNING, "%s cannot hold the tracks' noise, so they are pure sines there",
                 options->output);
    if (run->writer.bytes > TRACK_FILE_LIMIT || run->writer.tracks > MAX_TRACKS)
        log_line(LOG_WARNING,
                 "%s is more than partiald plays (%d MiB, %d tracks); raise --threshold",
                 options->output, TRACK_FILE_LIMIT >> 20, MAX_TRACKS);
}

static bool check_paths(const struct options *options, struct error *error)
{
    const char *input = strcmp(options->input, "-") == 0 ? "/dev/stdin" : options->input;

    return (!options->output || file_are_distinct(input, options->output, error)) &&
           (!options->plot || file_are_distinct(input, options->plot, error));
}

bool analyze_run(const struct options *options, struct error *error)
{
    struct analysis_run run = {.options = options};
    const bool ok =
        check_paths(options, error) && open_input(&run, error) && write_outputs(&run, error);

    if (ok)
        warn_of_losses(&run);
    asset_release(run.set);
    recording_close(&run.recording);
    plot_free(&run.plot);
    return ok;
}
