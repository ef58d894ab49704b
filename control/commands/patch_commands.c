/* The /patch/... commands, and MIDI learn. */
#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"
#include "control/commands/control.h"
#include "control/library/patch_saving.h"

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

struct save {
    struct patch *patch;
    struct settings settings;
    struct patch *programs[ALL_PROGRAMS];
};

static void free_save(void *payload)
{
    struct save *save = payload;

    asset_release(save->patch);
    for (size_t p = 0; p < ALL_PROGRAMS; p++)
        asset_release(save->programs[p]);
    free(save);
}

/* Any program may be this patch or have it as a layer. The cache makes it cheap to load them all.
 */
static bool save_patch(struct job *job, struct error *error)
{
    struct save *save = job->payload;

    if (!library_save_patch(&job->library, call_text(job->call, 1), save->patch, error))
        return false;
    programs_load(save->programs, &job->library, &save->settings, false);
    return true;
}

/* A reload may have changed the list meanwhile. A program that no longer loads stays as it was. */
static void finish_save(struct job *job, struct control *control)
{
    const struct save *save = job->payload;

    for (size_t p = 0; p < ALL_PROGRAMS; p++)
        if (save->programs[p] && strcmp(save->settings.programs, control->settings->programs) == 0)
            ensemble_set_program(&control->synth.ensemble, p, save->programs[p]);
}

static void run_save(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {save_patch, finish_save, free_save};
    struct save *save = allocate(1, sizeof *save);

    save->patch = patch_copy(named_patch(control, call));
    save->settings = *control->settings;
    control_submit(control, &kind, call, save);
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

/* Whether the key that is being set is spectrum.file or spectrum.cycle. */
static bool is_of_spectrum(const struct call *call)
{
    return text_equals(call_text(call, 1), SPECTRUM_FILE_KEY) ||
           text_equals(call_text(call, 1), SPECTRUM_CYCLE_KEY);
}

static bool set_key(const struct call *call, struct patch *patch, struct patch *loaded,
                    struct error *error)
{
    const char *key = call_text(call, 1);

    if (!patch_assign(patch, key, call_text(call, 2), error))
        return false;

    /* A new spectrum.file replaces the shape and the list. A new cycle does so to or from one
     * cycle. */
    if (loaded && is_of_spectrum(call))
        patch_take_spectrum(patch, loaded,
                            !key_names_a_file(key) && patch->wavetable.table &&
                                loaded->wavetable.table);
    else if (loaded && patch_file_named(patch, key))
        file_ref_assign(patch_file_named(patch, key), patch_file_named(loaded, key));
    if (patch_lacks_layer_of(patch, key))
        return fail(error, "%.64s: the patch has no such layer", key);
    return layers_count(patch) <= MAX_LAYERS || fail(error, TOO_MANY_LAYERS, MAX_LAYERS);
}

/* A patch may have no room for a map or a layer, so such a key is first tried on copies. */
static bool set_on_channels(struct ensemble *ensemble, const struct call *call,
                            struct patch *const loaded[CHANNELS], struct error *error)
{
    const bool needs_trial = text_starts_with(call_text(call, 1), "map.") ||
                             text_starts_with(call_text(call, 1), LAYERS_PREFIX);
    bool ok = true;

    for (uint32_t c = 0; ok && needs_trial && c < CHANNELS; c++) {
        struct patch *trial =
            is_named(ensemble, call, c) ? patch_copy(ensemble->channels[c].patch) : NULL;

        ok = !trial || set_key(call, trial, loaded[c], error);
        asset_release(trial);
    }
    for (uint32_t c = 0; ok && c < CHANNELS; c++)
        if (is_named(ensemble, call, c))
            set_key(call, ensemble->channels[c].patch, loaded[c], error);
    if (needs_trial ||
        !key_names_a_file(call_text(call, 1))) /* a new file waits for the next note */
        ensemble_refresh_all(ensemble);
    return ok;
}

/* The job of a key that names a file has a plain patch for each channel, which loads that file. */
static void free_carriers(void *payload)
{
    struct patch **carriers = payload;

    for (uint32_t c = 0; c < CHANNELS; c++)
        asset_release(carriers[c]);
    free(carriers);
}

static bool load_carriers(struct job *job, struct error *error)
{
    struct patch **carriers = job->payload;

    for (uint32_t c = 0; c < CHANNELS; c++)
        if (carriers[c] && !library_load_files(&job->library, carriers[c], error))
            return false;
    return true;
}

static void finish_set(struct job *job, struct control *control)
{
    job->ok = set_on_channels(&control->synth.ensemble, job->call, job->payload, &job->error);
}

/* Returns NULL if the key needs no file, as with a cycle that makes no difference to any. */
static struct patch **make_carriers(const struct ensemble *ensemble, const struct call *call)
{
    struct patch **carriers = allocate(CHANNELS, sizeof(struct patch *));
    const bool is_recut = !key_names_a_file(call_text(call, 1));
    bool is_needed = !is_recut;
    struct error unused;

    for (uint32_t c = 0; c < CHANNELS; c++) {
        const struct patch *patch = ensemble->channels[c].patch;

        if (!is_named(ensemble, call, c))
            continue;

        struct patch *carrier = carriers[c] = patch_create();

        carrier->values = patch->values;
        if (is_recut) {
            carrier->folder = patch->folder ? duplicate_text(patch->folder) : NULL;
            file_ref_name(&carrier->wavetable, patch->wavetable.name, &unused);
        }
        patch_assign(carrier, call_text(call, 1), call_text(call, 2), &unused);
        is_needed |= *patch->wavetable.name && carrier->values.cycle != patch->values.cycle;
    }
    if (!is_needed)
        free_carriers(carriers);
    return is_needed ? carriers : NULL;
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

static enum file_use file_use_of_set(const struct call *call)
{
    if (is_of_spectrum(call))
        return LOADS_IN_TURN;
    return key_names_a_file(call_text(call, 1)) ? LOADS_BY_NAME : USES_NO_FILE;
}

static void run_set(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {load_carriers, finish_set, free_carriers};
    struct ensemble *ensemble = &control->synth.ensemble;
    struct patch **carriers =
        file_use_of_set(call) == USES_NO_FILE ? NULL : make_carriers(ensemble, call);
    struct error error;

    if (carriers)
        control_submit(control, &kind, call, carriers);
    else if (!set_on_channels(ensemble, call, (struct patch *[CHANNELS]){NULL}, &error))
        control_refuse(control, call->command->address, error.text);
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

static const struct parameter value = {"value", PARAMETER_WORDS, .keys = patch_table};
static const struct parameter from = {"from", .kind = PARAMETER_TEXT};
static const struct parameter to = {"to", .kind = PARAMETER_TEXT};
static const struct parameter knob = {"kind", .kind = PARAMETER_TEXT};

/* clang-format off */
const struct command patch_commands[] = {
    {"/patch/load", run_load, {&any_channel, &any_name},
     .touches = TOUCHES_CHANNEL, .file = LOADS_BY_NAME, .file_kind = LIBRARY_PATCH,
     .help = "Load a patch from the library; channel 0 is all"},
    {"/patch/save", run_save, {&any_channel, &any_name},
     .touches = TOUCHES_CHANNEL, .file = SAVES_FILE, .file_kind = LIBRARY_PATCH,
     .help = "Save a channel's patch in your own folder"},
    {"/patch/reset", run_reset, {&any_channel}, .touches = TOUCHES_CHANNEL,
     .help = "Start from the plain patch, with every key at its default"},
    {"/patch/set", run_set, {&any_channel, &any_key, &value}, .check = check_set,
     .touches = TOUCHES_CHANNEL, .file_for = file_use_of_set,
     .help = "Set a key of a patch, such as filter.cutoff"},
    {"/patch/renew", run_renew, {&any_channel}, .touches = TOUCHES_CHANNEL,
     .help = "Give held notes the partials that their patch has now"},
    {"/patch/learn", run_learn, {&any_channel, &any_key, &from, &to}, .optional = 2, .check = check_learn,
     .touches = TOUCHES_CHANNEL,
     .help = "Map a key to the next controller that moves"},
    {"/midi/learn", run_learn, {&any_channel, &any_key, &knob, &from, &to}, .optional = 2,
     .check = check_learn, .touches = TOUCHES_CHANNEL,
     .help = "As /patch/learn, for a knob of a kind: pickup, relative or relative64"},
    {0},
};
/* clang-format on */
