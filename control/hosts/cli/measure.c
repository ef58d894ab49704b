#include "control/hosts/cli/measure.h"

#include <stdio.h>
#include <stdlib.h>

#include "control/base/file.h"
#include "control/base/log.h"
#include "control/formats/format.h"
#include "control/hosts/terminal/interrupt.h"
#include "control/hosts/terminal/progress.h"
#include "control/measure/note.h"

#define SAME_DYNAMIC_DB 2.0 /* takes of a key that are closer than this count as repeats */

enum {
    MOST_VOTERS = 15, /* so many files, spread over the list, decide whether the notes are struck */
    USUAL_VELOCITY = 100,
};

struct result {
    const struct note_file *file;
    struct measured_note note;
    struct findings findings;
};

struct measuring {
    struct note_files files;
    struct result *results; /* of the files that were of use */
    size_t count;
    bool sustains;
    struct progress progress;
};

static bool notes_sustain(const struct note_files *files)
{
    const size_t voters = MIN(files->count, MOST_VOTERS);
    int majority = 0;

    for (size_t i = 0; i < voters; i++) {
        struct take take;
        struct error unused;

        if (take_read(&take, &files->items[(2 * i + 1) * files->count / (2 * voters)], &unused))
            majority += take.dies_away ? -1 : 1;
        take_free(&take);
    }
    return majority > 0;
}

static double key_of(double hz)
{
    return 69 + 12 * log2(hz / 440);
}

static void report(const struct result *result, bool sustains)
{
    const struct measured_note *note = &result->note;
    const double cents = 100 * (key_of(result->findings.hz) - note->key);
    char name[4 * FILENAME_MAX];

    text_escape(name, sizeof name, result->file->path);
    printf("%3d %8.2f %+6.0f %8u %9.1e %5.0f dB %6.2f s %6.2f s", note->key, result->findings.hz,
           cents, note->partials, (double)note->stiffness, result->findings.noise_db,
           result->findings.onset_seconds, result->findings.seconds);
    if (sustains)
        printf(" %3.0f at %.1f Hz", (double)note->motion.vibrato_cents,
               (double)note->motion.vibrato_hz);
    printf("  %s\n", name);
    fflush(stdout);
    if (fabs(cents) > 100)
        log_line(LOG_WARNING, "%s: it sounds as key %.0f, and is used for its stated key %d",
                 result->file->path, key_of(result->findings.hz), note->key);
}

static bool measure_files(struct measuring *run, struct error *error)
{
    printf("key    pitch  cents partials stiffness    noise   starts    lasts%s  file\n",
           run->sustains ? "       vibrato" : "");
    run->progress = progress_start();
    for (size_t i = 0; i < run->files.count && interrupt_check(error); i++) {
        const struct note_file *file = &run->files.items[i];
        struct result *result = &run->results[run->count];
        struct error cause;

        progress_show_count(&run->progress, i, run->files.count);

        const bool ok = note_measure(file, run->sustains, &result->note, &result->findings, &cause);

        progress_hide(&run->progress);
        if (!ok) {
            log_line(LOG_WARNING, "not used: %s", cause.text);
            continue;
        }
        result->file = file;
        result->note.key =
            (uint8_t)(file->key >= 0 ? file->key
                                     : CLAMP(lround(key_of(result->findings.hz)), 0, 127));
        report(result, run->sustains);
        run->count++;
    }
    return interrupt_check(error);
}

/*
 * Where no velocity is stated, the loudest take of a key has the usual one, and the others follow
 * from their levels by General MIDI's square law.
 */
static uint8_t velocity_of(const struct measuring *run, const struct result *result)
{
    double loudest = 0;

    if (result->file->velocity > 0)
        return (uint8_t)result->file->velocity;
    for (size_t i = 0; i < run->count; i++)
        if (run->results[i].note.key == result->note.key && run->results[i].file->velocity == 0)
            loudest = fmax(loudest, run->results[i].findings.loudest);

    const double steps = floor(20 * log10(loudest / result->findings.loudest) / SAME_DYNAMIC_DB);

    return (uint8_t)fmax(round((double)USUAL_VELOCITY * pow(10, -steps * SAME_DYNAMIC_DB / 40)), 1);
}

static bool has_room(const struct measuring *run, size_t index, size_t notes, struct error *error)
{
    const struct result *result = &run->results[index];

    for (const struct result *earlier = run->results; earlier < result; earlier++)
        if (earlier->note.key == result->note.key &&
            earlier->note.velocity == result->note.velocity)
            return fail(error, "key %d at velocity %d is already taken from %s", result->note.key,
                        result->note.velocity, earlier->file->path);
    return notes < MAX_MEASURED_NOTES ||
           fail(error, "an instrument has at most %d notes", MAX_MEASURED_NOTES);
}

static struct measured_instrument *assemble(struct measuring *run)
{
    struct measured_instrument *instrument = measured_create(run->sustains);
    struct error cause;

    for (size_t i = 0; i < run->count; i++) {
        struct measured_note *note = &run->results[i].note;

        note->velocity = velocity_of(run, &run->results[i]);
        if (has_room(run, i, instrument->count, &cause)) {
            measured_add(instrument, *note);
            note->rows = NULL;
        } else {
            log_line(LOG_WARNING, "not used: %s: %s", run->results[i].file->path, cause.text);
        }
    }
    return instrument;
}

static bool write_instrument(struct measuring *run, const char *path, struct error *error)
{
    if (run->count == 0)
        return fail(error, "none of the recordings could be used, so %s was not written", path);

    struct measured_instrument *instrument = assemble(run);
    struct buffer bytes = {0};
    char name[4 * FILENAME_MAX];

    format_default(file_formats, FILE_INSTRUMENT)->write.instrument(instrument, &bytes);

    const bool ok = file_write(path, &bytes, error);

    text_escape(name, sizeof name, path);
    if (ok)
        printf("%s: %zu %s notes from %zu files, keys %d to %d, %zu kB\n", name, instrument->count,
               run->sustains ? "sustained" : "struck", run->files.count, instrument->notes[0].key,
               instrument->notes[instrument->count - 1].key, (bytes.size + 999) / 1000);
    buffer_free(&bytes);
    asset_release(instrument);
    return ok;
}

static bool gather(const struct options *options, struct note_files *files, struct error *error)
{
    for (size_t i = 0; i < options->input_count; i++)
        if (!note_files_gather(files, options->inputs[i], error))
            return false;
    for (size_t i = 0; i < files->count; i++)
        if (!file_are_distinct(files->items[i].path, options->output, error))
            return false;
    return files->count > 0 || fail(error, "%s: it holds no sound files", options->inputs[0]);
}

bool measure_run(const struct options *options, struct error *error)
{
    struct measuring run = {0};
    bool ok = gather(options, &run.files, error) && file_can_be_written(options->output, error);

    interrupt_defer();
    if (ok) {
        run.results = allocate(run.files.count, sizeof *run.results);
        run.sustains = notes_sustain(&run.files);
        ok = measure_files(&run, error) && write_instrument(&run, options->output, error);
    }
    for (size_t i = 0; i < run.count; i++)
        free(run.results[i].note.rows);
    free(run.results);
    note_files_free(&run.files);
    return ok;
}
