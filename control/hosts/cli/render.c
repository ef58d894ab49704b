#include "control/hosts/cli/render.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/log.h"
#include "control/commands/control.h"
#include "control/formats/sound/sound_reader.h"
#include "control/formats/sound/sound_writer.h"
#include "control/formats/tracks/track_file.h"
#include "control/hosts/cli/fpga_vectors.h"
#include "control/hosts/terminal/interrupt.h"
#include "control/hosts/terminal/progress.h"
#include "control/score/score.h"
#include "control/synth/keyboard.h"

#define TAIL_TIMES 1.2 /* the tail is then 72 dB down */

enum {
    WRITE_FRAMES = 8192
};

struct render {
    const struct options *options;
    struct control control;
    struct sound_writer writer;
    struct sound_reader reader;
    uint64_t input_frames; /* measured only without a --duration */
    float *inputs[BUSES];  /* a period each, or NULL */
    struct vectors vectors;
    struct progress progress;
    float *channels[MAX_OUTPUTS]; /* WRITE_FRAMES and a period each */
    size_t buffered;
    size_t delay_left;       /* the frames of the limiter's delay that are yet to be dropped */
    uint64_t frame;          /* the first that is not yet rendered */
    double expected_seconds; /* for the progress bar */
    bool refused;
    struct error refusal;
};

static void on_reply(void *context, const struct peer *peer, const struct message *message)
{
    struct render *render = context;
    char room[NUMBER_SIZE];

    (void)peer;
    progress_hide(&render->progress);
    printf("%s ", text_from_number(room, render->control.synth.link.seconds));
    message_print(message, stdout);
    putchar('\n');
}

static void on_refusal(void *context, const struct peer *peer, const char *address,
                       const char *cause)
{
    struct render *render = context;

    (void)peer;
    render->refused = true;
    error_set(&render->refusal, "%s: %s", address, cause);
}

static struct host_status on_status(void *context)
{
    const struct render *render = context;

    return (struct host_status){.period = render->options->period};
}

static bool write_buffered(struct render *render, struct error *error)
{
    const size_t dropped = MIN(render->delay_left, render->buffered),
                 frames = render->buffered - dropped;

    for (uint32_t c = 0; dropped > 0 && c < render->writer.channels; c++)
        memmove(render->channels[c], render->channels[c] + dropped, frames * sizeof(float));
    render->delay_left -= dropped;
    render->buffered = 0;
    if (render->options->vectors)
        vectors_add_samples(&render->vectors, render->channels, render->writer.channels, frames);
    progress_show(&render->progress, (double)render->frame / render->options->rate,
                  render->expected_seconds);
    return interrupt_check(error) &&
           sound_writer_write(&render->writer, render->channels, frames, error);
}

static bool open_input(struct render *render, struct error *error)
{
    const struct options *options = render->options;
    const SF_INFO *info = &render->reader.info;
    const uint32_t first = render->control.synth.link.config.first_input_bus;

    if (!options->sound_input)
        return true;
    if (!file_are_distinct(options->sound_input, options->output, error) ||
        !sound_reader_open(&render->reader, options->sound_input,
                           options->duration < 0 ? INFINITY : options->duration, error))
        return false;
    if ((uint32_t)info->samplerate != options->rate)
        return fail(error, "%s is at %d Hz; add --rate %d", options->sound_input, info->samplerate,
                    info->samplerate);
    if (first + (uint32_t)info->channels > BUSES)
        return fail(error, "%s has %d channels, which go past the last bus", options->sound_input,
                    info->channels);
    if (options->duration < 0 &&
        !sound_reader_measure(&render->reader, MAX_SECONDS, &render->input_frames, error))
        return false;
    if (render->input_frames > (uint64_t)MAX_SECONDS * options->rate)
        return fail(error, "%s is longer than the limit of %d s; add --duration",
                    options->sound_input, MAX_SECONDS);
    for (uint32_t c = 0; c < (uint32_t)info->channels; c++)
        render->inputs[first + c] = allocate(options->period, sizeof(float));
    return true;
}

static bool read_input(struct render *render, uint32_t frames, struct error *error)
{
    float *const *inputs = render->inputs + render->control.synth.link.config.first_input_bus;
    const size_t channels = (size_t)render->reader.info.channels;
    size_t got;

    if (!sound_reader_read(&render->reader, frames, &got, error))
        return false;
    for (size_t c = 0; c < channels; c++)
        for (size_t i = 0; i < frames; i++)
            inputs[c][i] = render->reader.interleaved[i * channels + c];
    return true;
}

static bool process(struct render *render, uint32_t frames, struct error *error)
{
    float *outputs[MAX_OUTPUTS];

    for (uint32_t c = 0; c < render->writer.channels; c++)
        outputs[c] = render->channels[c] + render->buffered;
    if (render->reader.sound && !read_input(render, frames, error))
        return false;
    link_flush(&render->control.synth.link);
    engine_process(render->control.synth.link.engine, (const float *const *)render->inputs, outputs,
                   frames);
    control_reclaim(&render->control);
    render->frame += frames;
    render->buffered += frames;
    return render->buffered < WRITE_FRAMES || write_buffered(render, error);
}

/* Renders the periods that end by `frame`. */
static bool approach(struct render *render, uint64_t frame, struct error *error)
{
    while (render->frame + render->options->period <= frame)
        if (!process(render, render->options->period, error))
            return false;
    return true;
}

/* Renders right up to `frame`, and applies all that acts on it. */
static bool reach(struct render *render, uint64_t frame, struct error *error)
{
    return approach(render, frame, error) &&
           process(render, (uint32_t)(frame - render->frame), error) && process(render, 0, error);
}

/* Runs the MIDI timers that are due before `frame`, such as that of Active Sensing. */
static bool run_timers(struct render *render, uint64_t frame, struct error *error)
{
    struct engine_link *link = &render->control.synth.link;
    struct midi_receiver *midi = &render->control.synth.midi;

    for (double due; (due = midi_receiver_deadline(midi)) < MAX_SECONDS &&
                     link_frames(link, due) + 1 < frame;) {
        if (!approach(render, link_frames(link, due) + 1, error))
            return false;
        link->seconds = due;
        link_begin(link, link_frames(link, due) + 1);
        midi_receiver_poll(midi);
    }
    return true;
}

static bool play_event(struct render *render, const struct score_event *event, struct error *error)
{
    struct engine_link *link = &render->control.synth.link;
    const uint64_t frame = link_frames(link, event->time);
    const bool observes = event->call->command->observes;

    if (!run_timers(render, frame, error) ||
        !(observes || !link_has_room(link) ? reach : approach)(render, frame, error))
        return false;
    link->seconds = event->time;
    link_begin(link, frame);
    control_run(&render->control, event->call, &(struct peer){0});
    return !observes || reach(render, frame, error);
}

/*
 * Returns the frame at which the sound ends. Notes that the score leaves on are released when all
 * else is over.
 */
static uint64_t natural_end(struct render *render, const struct score *score)
{
    struct engine_link *link = &render->control.synth.link;
    struct ensemble *ensemble = &render->control.synth.ensemble;
    const uint64_t last = MAX(link_frames(link, score->end), render->input_frames);

    link_begin(link, MAX(link->busy_until, MIN(last, link_frames(link, MAX_SECONDS))));
    keyboard_forget(ensemble, SOURCE_OSC, SOURCE_LAST_TETHERED);

    const uint64_t notes_end = voice_allocator_end(&ensemble->voices);
    const uint64_t tracks_end = players_end(&render->control.synth.players);

    return MAX(link->busy_until, MAX(notes_end, tracks_end));
}

/*
 * Prefetches for later events. In a dense score, each would otherwise miss the cache three times:
 * for the event, its call, and what the call changes.
 */
static void look_ahead(const struct render *render, const struct score *score, size_t index)
{
    const size_t distance = 8;

    if (index + 3 * distance < score->count) {
        __builtin_prefetch(&score->events[index + 3 * distance]);
        __builtin_prefetch(score->events[index + 2 * distance].call);
        control_expect(&render->control, score->events[index + distance].call);
    }
}

/* Renders up to the end, and on through the reverb's tail if the sound has ended by itself. */
static bool finish(struct render *render, uint64_t end, struct error *error)
{
    const struct synth *synth = &render->control.synth;

    if (!reach(render, end, error))
        return false;

    const struct engine_stats stats = link_stats(&synth->link);

    if (render->options->duration < 0 && stats.reverberates && stats.active == 0)
        end += link_frames(&synth->link,
                           TAIL_TIMES * synth->reverb.time + REVERB_LONGEST_DELAY_SECONDS);
    return reach(render, end + synth->link.config.lookahead_frames, error) &&
           write_buffered(render, error);
}

static bool play(struct render *render, const struct score *score, struct error *error)
{
    struct engine_link *link = &render->control.synth.link;
    const double duration = render->options->duration;
    uint64_t end = duration >= 0 ? link_frames(link, duration) : NEVER;

    for (size_t i = 0; i < score->count && link_frames(link, score->events[i].time) <= end; i++) {
        look_ahead(render, score, i);
        if (!play_event(render, &score->events[i], error))
            return false;
        if (render->refused) {
            *error = render->refusal;
            score_locate(score, score->events[i].place, error);
            return false;
        }
    }
    if (!run_timers(render, duration < 0 ? link_frames(link, score->end) : end, error))
        return false;
    if (duration < 0)
        end = natural_end(render, score);
    render->expected_seconds = (double)end / render->options->rate;
    if (render->options->vectors &&
        !(reach(render, 0, error) &&
          vectors_begin(&render->vectors, engine_fixed_model(link->engine), end, error)))
        return false;
    if (!finish(render, end, error))
        return false;
    progress_hide(&render->progress);
    if (duration < 0 && link_stats(link).active > 0)
        log_line(LOG_INFO, "the score ends at %g s while still sounding; --duration goes further",
                 render->expected_seconds);
    return true;
}

static bool write_sound(struct render *render, const struct score *score, struct error *error)
{
    const struct options *options = render->options;
    const uint32_t channels = render->control.synth.link.config.outputs;

    render->expected_seconds = options->duration >= 0 ? options->duration : score->end;

    const struct sound_format format = {
        options->rate, channels, options->bits,
        link_frames(&render->control.synth.link, render->expected_seconds)};

    interrupt_defer();
    if (!sound_writer_open(&render->writer, options->output, format, error))
        return false;
    for (uint32_t c = 0; c < channels; c++)
        render->channels[c] = allocate(WRITE_FRAMES + options->period, sizeof(float));
    render->progress = progress_start();

    const bool ok = play(render, score, error) &&
                    (!options->vectors || vectors_write(&render->vectors, options->vectors, error));

    progress_hide(&render->progress);
    for (uint32_t c = 0; c < channels; c++)
        free(render->channels[c]);
    return sound_writer_close(&render->writer, ok, error);
}

/*
 * Starts a track file in the first slot, and takes over the set. A NULL set means that reading has
 * failed, and `error` is already set.
 */
static bool cue_tracks(struct control *control, struct track_set *set, struct error *error)
{
    struct player_values values = players_values(&control->synth.players, 0);

    if (!set)
        return false;
    players_load(&control->synth.players, 0, &(struct file_ref){.set = set});
    asset_release(set);
    if (settings_are_fixed(control->settings))
        return fail(error, "playing tracks: " NOT_FIXED);
    if (set->most_at_once > control->settings->track_rows)
        log_line(LOG_WARNING, "the quietest tracks will give way; -s tracks.rows=%u plays them all",
                 set->most_at_once);
    values.playing = true;
    players_change(&control->synth.players, 0, values);
    return true;
}

static bool read_any(struct control *control, const char *path, const char *name,
                     struct score *score, struct error *error)
{
    struct buffer file = {0};

    if (track_file_is_at(path))
        return cue_tracks(control, track_file_read(path, error), error);

    const bool ok =
        file_read(path, SCORE_FILE_LIMIT, &file, error) &&
        (track_file_sniff(file.data, file.size)
             ? cue_tracks(control, track_file_parse(name, file.data, file.size, error), error)
             : score_parse(score, name, file.data, file.size, control->settings, error));

    buffer_free(&file);
    return ok;
}

static bool read_score(const struct options *options, struct control *control, struct score *score,
                       struct error *error)
{
    const struct settings *settings = control->settings;
    const char *path = strcmp(options->input, "-") == 0 ? "/dev/stdin" : options->input;
    const bool ok = file_are_distinct(path, options->output, error) &&
                    read_any(control, path, options->input, score, error);

    if (ok && *score->warning.text)
        log_line(LOG_WARNING, "%s", score->warning.text);
    if (ok && score->may_be_general)
        log_line(LOG_INFO, MAYBE_GENERAL, score->name);
    if (ok && options->vectors &&
        (!settings_are_fixed(settings) || score->end > 0 || options->duration <= 0))
        return fail(error,
                    "--vectors needs engine.kernel=fixed, a --duration, and all events at time 0");
    if (ok && score->count == 0 && score->end == 0 && options->duration < 0 &&
        players_playing(&control->synth.players) == 0)
        return fail(error, "%s: the score has no events", options->input);
    return ok;
}

bool render_run(const struct options *options, const struct settings *settings,
                const struct presets *presets, const struct engine_config *config,
                struct error *error)
{
    struct render render = {.options = options, .delay_left = config->lookahead_frames};
    const struct control_host host = {on_reply, on_refusal, on_status, .context = &render};
    struct score score = {0};

    control_open(&render.control, settings, presets, config, host);

    const bool ok = read_score(options, &render.control, &score, error) &&
                    open_input(&render, error) && control_create_engine(&render.control, error) &&
                    write_sound(&render, &score, error);

    for (size_t bus = 0; bus < BUSES; bus++)
        free(render.inputs[bus]);
    sound_reader_close(&render.reader);
    vectors_free(&render.vectors);
    control_close(&render.control);
    score_free(&score);
    return ok;
}
