/* The /patch/... commands, and MIDI learn. */
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/commands/control.h"
#include "control/formats/patch_file.h"
#include "control/library/file_keys.h"
#include "control/library/patch_saving.h"
#include "control/model/partial_list.h"

/*
 * Whether the call addresses this channel. Channel 0 addresses all of them, and a member of an MPE
 * zone addresses the manager of its zone.
 */
static bool is_named(const struct ensemble *ensemble, const struct call *call, uint32_t channel)
{
    const uint32_t number = (uint32_t)call->numbers[0];

    return number == 0 || ensemble->channels[number - 1].manager == channel;
}

/* Returns the one patch that the call addresses. Here channel 0 means channel 1. */
static struct patch *named_patch(struct control *control, const struct call *call)
{
    return ensemble_manager(&control->synth.ensemble, (uint32_t)MAX(call->numbers[0], 1) - 1)
        ->patch;
}

static void give_patch(struct control *control, const struct call *call, const struct patch *patch)
{
    for (uint32_t c = 0; c < CHANNELS; c++)
        if (is_named(&control->synth.ensemble, call, c))
            ensemble_set_patch(&control->synth.ensemble, c, patch);
}

static bool load_patch(struct job *job, struct error *error)
{
    job->payload = library_load_patch(&job->library, call_text(job->call, 1), false, error);
    return job->payload != NULL;
}

static void finish_load(struct job *job, struct control *control)
{
    give_patch(control, job->call, job->payload);
}

static void run_load(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {load_patch, finish_load, asset_release};

    control_submit(control, &kind, call, NULL);
}

static bool save_patch(struct job *job, struct error *error)
{
    return library_save_patch(&job->library, call_text(job->call, 1), job->payload, error);
}

/* The patches of MIDI programs are kept in memory, so any with the saved name is updated. */
static void finish_save(struct job *job, struct control *control)
{
    for (size_t p = 0; p < PROGRAMS; p++) {
        const char *name = control->presets->program_names[p];

        if (name && strcmp(name, call_text(job->call, 1)) == 0)
            ensemble_set_program(&control->synth.ensemble, p, job->payload);
    }
}

static void run_save(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {save_patch, finish_save, asset_release};

    control_submit(control, &kind, call, patch_copy(named_patch(control, call)));
}

static void run_reset(struct control *control, const struct call *call)
{
    struct patch *plain = patch_create();

    give_patch(control, call, plain);
    asset_release(plain);
}

static void run_renew(struct control *control, const struct call *call)
{
    for (uint32_t c = 0; c < CHANNELS; c++)
        if (is_named(&control->synth.ensemble, call, c))
            ensemble_renew(&control->synth.ensemble, c);
}

/* For each channel that is to read a spectrum.file, a plain patch that names and then holds it. */
struct import {
    struct patch *patches[CHANNELS];
    bool is_recut; /* the files stay, and spectrum.cycle changes */
};

static void free_import(void *payload)
{
    struct import *import = payload;

    for (uint32_t c = 0; c < CHANNELS; c++)
        asset_release(import->patches[c]);
    free(import);
}

static bool import_spectra(struct job *job, struct error *error)
{
    struct import *import = job->payload;

    return library_load_spectra(&job->library, import->patches, CHANNELS, error);
}

/* A new file replaces the shape and the list. A new cycle does so only to or from a single cycle.
 */
static void finish_import(struct job *job, struct control *control)
{
    const struct import *import = job->payload;

    for (uint32_t c = 0; c < CHANNELS; c++) {
        struct patch *patch = control->synth.ensemble.channels[c].patch;
        const struct patch *imported = import->patches[c];

        if (!imported)
            continue;
        if (*imported->wavetable.name &&
            !(import->is_recut && patch->wavetable.table && imported->wavetable.table)) {
            free(patch->partials.items);
            patch->partials = partial_list_copy(&imported->partials);
            patch->values.shape = SHAPE_SINE;
        }
        file_ref_assign(&patch->wavetable, &imported->wavetable);
        patch->is_one_cycle = imported->is_one_cycle;
        patch->values.cycle = imported->values.cycle;
        patch->revision++;
    }
}

/*
 * Sets spectrum.file or spectrum.cycle, and reads the files that this calls for. Returns false,
 * with nothing done, for a cycle that makes no difference to any file.
 */
static bool start_import(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {import_spectra, finish_import, free_import};
    struct import *import = allocate(1, sizeof *import);
    struct error unused;
    bool is_needed = false;

    import->is_recut = text_equals(call_text(call, 1), SPECTRUM_CYCLE_KEY);
    for (uint32_t c = 0; c < CHANNELS; c++) {
        const struct patch *patch = control->synth.ensemble.channels[c].patch;

        if (!is_named(&control->synth.ensemble, call, c))
            continue;

        struct patch *plain = import->patches[c] = patch_create();

        plain->values.partials = named_patch(control, call)->values.partials;
        plain->values.cycle = patch->values.cycle;
        plain->folder = import->is_recut && patch->folder ? duplicate_text(patch->folder) : NULL;
        file_ref_name(&plain->wavetable, patch->wavetable.name, &unused);
        patch_assign(plain, call_text(call, 1), call_text(call, 2), &unused);
        is_needed |= !import->is_recut ||
                     (*patch->wavetable.name && plain->values.cycle != patch->values.cycle);
    }
    if (is_needed)
        control_submit(control, &kind, call, import);
    else
        free_import(import);
    return is_needed;
}

static bool load_named_file(struct job *job, struct error *error)
{
    const struct file_key *key = file_key_named(call_text(job->call, 1));

    return patch_assign(job->payload, key->key, call_text(job->call, 2), error) &&
           key->load(&job->library, job->payload, error);
}

static void finish_named_file(struct job *job, struct control *control)
{
    const struct patch *loaded = job->payload;

    for (uint32_t c = 0; c < CHANNELS; c++) {
        struct patch *patch = control->synth.ensemble.channels[c].patch;

        if (is_named(&control->synth.ensemble, job->call, c)) {
            file_key_named(call_text(job->call, 1))->share(patch, loaded);
            patch->revision++;
        }
    }
}

static bool load_layer(struct job *job, struct error *error)
{
    struct patch *patch = job->payload;

    return patch_assign(patch, call_text(job->call, 1), call_text(job->call, 2), error) &&
           (patch->layers.count == 0 ||
            library_load_layer(&job->library, patch->layers.items, error));
}

static void finish_layer(struct job *job, struct control *control)
{
    struct ensemble *ensemble = &control->synth.ensemble;
    const struct patch *loaded = job->payload;
    const char *key = call_text(job->call, 1);

    for (uint32_t c = 0; c < CHANNELS; c++) {
        const struct patch *patch = ensemble->channels[c].patch;
        const struct layer *old = layers_find_key(&patch->layers, key);
        const size_t dropped = old ? 1 + (old->patch ? layers_count(old->patch) : 0) : 0;

        if (is_named(ensemble, job->call, c) &&
            layers_count(patch) - dropped + layers_count(loaded) > MAX_LAYERS)
            job->ok = fail(&job->error, "more layers than the limit of %d in all", MAX_LAYERS);
    }
    for (uint32_t c = 0; job->ok && c < CHANNELS; c++) {
        struct patch *patch = ensemble->channels[c].patch;

        if (is_named(ensemble, job->call, c) && patch_assign(patch, key, "none", &job->error) &&
            loaded->layers.count > 0)
            layers_put(&patch->layers, loaded->layers.items);
    }
    ensemble_refresh_all(ensemble);
}

static bool check_set(const struct settings *settings, const struct call *call, struct error *error)
{
    /* A patch file may name a file in the home folder, but a sender must keep to the library. */
    if (key_names_a_file(call_text(call, 1)) && path_is_from_home(call_text(call, 2)))
        return fail(error, OUTSIDE_LIBRARY, call_text(call, 2));

    struct patch *trial = patch_create();
    const bool ok = patch_assign(trial, call_text(call, 1), call_text(call, 2), error);

    (void)settings;
    asset_release(trial);
    return ok;
}

/* Tries every channel on a copy first, since a patch may have no room for another map. */
static bool fits(const struct ensemble *ensemble, const struct call *call, struct error *error)
{
    bool ok = true;

    for (uint32_t c = 0; ok && c < CHANNELS; c++) {
        if (!is_named(ensemble, call, c) || !text_starts_with(call_text(call, 1), "map."))
            continue;

        struct patch *trial = patch_copy(ensemble->channels[c].patch);

        ok = patch_assign(trial, call_text(call, 1), call_text(call, 2), error);
        asset_release(trial);
    }
    return ok;
}

static void run_set(struct control *control, const struct call *call)
{
    struct ensemble *ensemble = &control->synth.ensemble;
    struct error error;

    if ((text_equals(call_text(call, 1), SPECTRUM_FILE_KEY) ||
         text_equals(call_text(call, 1), SPECTRUM_CYCLE_KEY)) &&
        start_import(control, call))
        return;
    if (file_key_named(call_text(call, 1))) {
        static const struct job_kind kind = {load_named_file, finish_named_file, asset_release};

        control_submit(control, &kind, call, patch_create());
        return;
    }
    if (text_starts_with(call_text(call, 1), LAYERS_PREFIX)) {
        static const struct job_kind kind = {load_layer, finish_layer, asset_release};

        control_submit(control, &kind, call, patch_create());
        return;
    }
    if (!fits(ensemble, call, &error)) {
        control_refuse(control, call->command->address, error.text);
        return;
    }
    for (uint32_t c = 0; c < CHANNELS; c++)
        if (is_named(ensemble, call, c))
            patch_assign(ensemble->channels[c].patch, call_text(call, 1), call_text(call, 2),
                         &error);
    ensemble_refresh_all(ensemble);
}

static enum file_use file_use_of_set(const struct call *call)
{
    const char *key = call_text(call, 1);

    if (text_equals(key, SPECTRUM_FILE_KEY) || text_equals(key, SPECTRUM_CYCLE_KEY))
        return LOADS_IN_TURN;
    return key_names_a_file(key) ? LOADS_BY_NAME : USES_NO_FILE;
}

/* /midi/learn has the kind of knob after the key, and is otherwise as /patch/learn. */
static bool map_to_learn(const struct call *call, struct map *map, struct error *error)
{
    const struct field *field = field_find(patch_table(), call_text(call, 1), error);
    const bool has_kind = command_parameter_count(call->command) == 5;
    const uint32_t ends = 2U + has_kind;

    if (!field)
        return false;
    *map = (struct map){field, .from = field->low, .to = field_high(field)};
    if (has_kind && !knob_kind_parse(call_text(call, 2), &map->kind, error))
        return false;
    if (call->count == ends)
        return true;
    if (call->count == ends + 1)
        return fail(error, "give both ends of the range, or neither");
    return unit_parse(field->unit, call_text(call, ends), &map->from, error) &&
           unit_parse(field->unit, call_text(call, ends + 1), &map->to, error) &&
           number_check(map->from, field->low, field_high(field), false, error) &&
           number_check(map->to, field->low, field_high(field), false, error);
}

static bool check_learn(const struct settings *settings, const struct call *call,
                        struct error *error)
{
    (void)settings;
    return map_to_learn(call, &(struct map){0}, error);
}

static void on_learned(void *context, uint32_t channel, const struct map *map)
{
    struct control *control = context;

    if (!map) {
        control->host.refuse(control->host.context, &control->learner, "/patch/learn",
                             "the patch has no room for another map");
        return;
    }
    const bool is_nrpn = map->source >= SOURCE_NRPN;
    struct arg args[5] = {arg_int(channel + 1), arg_text(map->field->key),
                          arg_int(map->source - (is_nrpn ? SOURCE_NRPN : 0))};
    size_t count = 3;

    if (is_nrpn)
        args[count++] = arg_text("nrpn");
    if (map->kind != KNOB_ABSOLUTE)
        args[count++] = arg_text(knob_kind_name(map->kind));
    report_send(control, &control->learner, "/patch/learned", args, count);
}

static void run_learn(struct control *control, const struct call *call)
{
    struct midi_learning *learning = &control->synth.midi.learning;
    struct error unused;

    *learning = (struct midi_learning){
        .channel = call->numbers[0] > 0 ? (uint32_t)call->numbers[0] - 1 : CHANNELS,
        .on_learned = on_learned,
        .context = control,
    };
    map_to_learn(call, &learning->map, &unused);
    control->learner = control->sender;
}

static const struct parameter channel = {"channel", PARAMETER_WHOLE, .low = 0, .high = CHANNELS};
static const struct parameter name = {"name", .kind = PARAMETER_NAME};
static const struct parameter key = {"key", .kind = PARAMETER_TEXT};
static const struct parameter value = {"value", PARAMETER_WORDS, .keys = patch_table};
static const struct parameter from = {"from", .kind = PARAMETER_TEXT};
static const struct parameter to = {"to", .kind = PARAMETER_TEXT};
static const struct parameter knob = {"kind", .kind = PARAMETER_TEXT};

/* clang-format off */
const struct command patch_commands[] = {
    {"/patch/load", run_load, {&channel, &name},
     .touches = TOUCHES_CHANNEL, .file = LOADS_BY_NAME, .file_kind = LIBRARY_PATCH,
     .help = "Load a patch from the library; channel 0 is all"},
    {"/patch/save", run_save, {&channel, &name},
     .touches = TOUCHES_CHANNEL, .file = SAVES_FILE, .file_kind = LIBRARY_PATCH,
     .help = "Save a channel's patch in your own folder"},
    {"/patch/reset", run_reset, {&channel}, .touches = TOUCHES_CHANNEL,
     .help = "Start from the plain patch, with every key at its default"},
    {"/patch/set", run_set, {&channel, &key, &value}, .check = check_set,
     .touches = TOUCHES_CHANNEL, .file_for = file_use_of_set,
     .help = "Set a key of a patch, such as filter.cutoff"},
    {"/patch/renew", run_renew, {&channel}, .touches = TOUCHES_CHANNEL,
     .help = "Give held notes the partials that their patch has now"},
    {"/patch/learn", run_learn, {&channel, &key, &from, &to}, .optional = 2, .check = check_learn,
     .touches = TOUCHES_CHANNEL,
     .help = "Map a key to the next controller that moves"},
    {"/midi/learn", run_learn, {&channel, &key, &knob, &from, &to}, .optional = 2,
     .check = check_learn, .touches = TOUCHES_CHANNEL,
     .help = "As /patch/learn, for a knob of a kind: pickup, relative or relative64"},
    {0},
};
/* clang-format on */
