/*
 * Saving and loading a patch or a state changes nothing in the sound. The patches are random, and
 * take their keys from the table of keys, so a new key joins this test by itself.
 */
#include <ftw.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"

#include "control/commands/control.h"
#include "control/model/patch/routes.h"

#define PICK(seed, list) (list)[random_below(seed, COUNT_OF(list))]

enum {
    RATE = 16000,
    PERIOD = 100,
    FRAMES = 3000,
    ROUNDS = 60,
    FIRST_KNOB = 20,
    KNOBS = 4,
};

/* A synthesizer whose jobs run at once. Any refusal fails the test. */
struct rig {
    struct settings settings;
    struct presets presets;
    struct control control;
    float sound[2][FRAMES];
};

static void on_reply(void *context, const struct peer *peer, const struct message *message)
{
    (void)context, (void)peer, (void)message;
}

static void on_refusal(void *context, const struct peer *peer, const char *address,
                       const char *cause)
{
    (void)context, (void)peer;
    assert_string_equal(cause, address);
}

static struct rig *rig_open(void)
{
    struct rig *rig = allocate(1, sizeof *rig);
    struct engine_config config;
    struct error error;

    field_set_defaults(settings_table(), &rig->settings);
    rig->settings.bank_size = rig->settings.voices = 32;
    rig->settings.voice_partials = rig->settings.track_rows = 64;
    rig->settings.limiter = false;
    library_init(&rig->presets.library, NULL, "/nonexistent", "");
    rig->presets.patch = patch_create();
    tuning_reset(&rig->presets.tuning);
    assert_true(settings_engine_config(&rig->settings, RATE, &config, &error));
    control_open(&rig->control, &rig->settings, &rig->presets, &config,
                 (struct control_host){.reply = on_reply, .refuse = on_refusal});
    assert_true(control_create_engine(&rig->control, &error));
    return rig;
}

static void rig_close(struct rig *rig)
{
    control_close(&rig->control);
    presets_free(&rig->presets);
    free(rig);
}

/* Runs a message that is written as in a score, and frees the text. */
static void run_text(struct rig *rig, char *text)
{
    char *rest = text;
    struct arg args[32];
    struct message message = {text_next_word(&rest), args, 0};
    struct error error;

    for (const char *word; (word = text_next_word(&rest));)
        args[message.count++] = arg_from_word(word);

    struct call *call = call_create(&message, &rig->settings, &error);

    assert_string_equal(call ? "" : error.text, "");
    if (call)
        control_run(&rig->control, call, &(struct peer){0});
    free(call);
    free(text);
}

#define RUN(rig, ...) run_text(rig, format_text(__VA_ARGS__))

static void play(struct rig *rig)
{
    RUN(rig, "/midi 144 48 50 60 100 77 127");
    for (size_t at = 0; at < FRAMES; at += PERIOD) {
        if (at == FRAMES / 2)
            RUN(rig, "/midi 144 60 0 48 0");
        link_flush(&rig->control.synth.link);
        engine_process(rig->control.synth.link.engine, NULL,
                       (float *[]){rig->sound[0] + at, rig->sound[1] + at}, PERIOD);
        control_reclaim(&rig->control);
    }
}

static const struct field *random_key(uint64_t *seed)
{
    return &patch_table().fields[random_below(seed, (uint32_t)patch_table().count)];
}

/* A third of the values are the default, since that is where a key is easily lost. */
static double random_value(uint64_t *seed, const struct field *field)
{
    const double initial = field_get(field, patch_defaults());
    const struct range range = field_useful_range(field);
    const double value = range.low + fabs(random_signed(seed)) * (range.high - range.low);

    if (random_below(seed, 3) == 0)
        return initial;
    return field->type == FIELD_NUMBER && !field->is_whole ? value : round(value);
}

static void set_random_maps(struct rig *rig, uint64_t *seed)
{
    static const char *const kinds[] = {"", "", "pickup", "relative", "relative64"};
    static const char *const sources[] = {"velocity", "key", "pressure", "cc20", "cc21"};
    static const char *const movers[] = {"lfo",       "lfo2",      "lfo3", "lfo4",
                                         "envelope2", "envelope3", "bend", "release_velocity",
                                         "random"};

    for (uint32_t i = random_below(seed, 8); i > 0; i--) {
        const struct field *field = random_key(seed);
        const double from = random_value(seed, field), to = random_value(seed, field);
        const char *first = PICK(seed, movers), *second = PICK(seed, movers);

        if (key_reach(field) == REACH_ALWAYS)
            RUN(rig, "/patch/set 1 map.%s %s %.9g %.9g, %s times 1 0.5", field->key, first, from,
                to, second);
    }
    if (random_below(seed, 3) == 0) {
        const uint32_t lfo = random_below(seed, LFOS);

        RUN(rig, "/patch/set 1 %s 1 0 %.9g", step_list_keys[lfo], fabs(random_signed(seed)));
        RUN(rig, "/patch/set 1 lfo%s.shape steps", ((const char *[]){"", "2", "3", "4"})[lfo]);
    }
    for (uint32_t i = random_below(seed, 10); i > 0; i--) {
        const struct field *field = random_key(seed);
        const uint32_t knob = random_below(seed, KNOBS);
        const double from = random_value(seed, field), to = random_value(seed, field);

        if (i % 4 == 0)
            RUN(rig, "/patch/set 1 map.%s %s times 1 0.5", field->key, PICK(seed, sources));
        else
            RUN(rig, "/patch/set 1 map.%s %s%u %.9g %.9g %s", field->key, knob ? "cc" : "nrpn",
                FIRST_KNOB + knob, from, to, PICK(seed, kinds));
    }
}

/* Makes a patch on channel 1. Its layers are the patches p0 to p`number - 1`. */
static void make_patch(struct rig *rig, uint64_t *seed, uint32_t number)
{
    static const char *const files[LIBRARY_KINDS] = {
        [LIBRARY_TABLE] = "shapes", [LIBRARY_TRACKS] = "take", [LIBRARY_INSTRUMENT] = "flute"};
    static const char *const options[] = {"", ", gain 0.5, pan -0.3", ", transpose 7",
                                          ", keys 50 70, key_fade 12", ", velocities 90 127"};
    struct patch_file file;

    RUN(rig, "/patch/reset 1");
    for (size_t i = 0; patch_file_at(rig->presets.patch, i, &file); i++)
        if (random_below(seed, 8) == 0)
            RUN(rig, "/patch/set 1 %s %s", file.key, files[file.kind]);
    for (uint32_t i = random_below(seed, 4); i > 0; i--) {
        RUN(rig, "/patch/set 1 partials.%u %.9g 0.3 decay 0.2", i + 1, 4 + random_signed(seed));
        RUN(rig, "/patch/set 1 target.%u %.9g 0.1", i, 4 + random_signed(seed));
    }
    for (uint32_t i = random_below(seed, 16); i > 0; i--) {
        const struct field *field = random_key(seed);

        if (strcmp(field->key, SPECTRUM_CYCLE_KEY) != 0) /* it must suit the file */
            RUN(rig, "/patch/set 1 %s %.9g", field->key, random_value(seed, field));
    }
    for (uint32_t layer = number > 0 ? random_below(seed, 3) : 0; layer > 0; layer--) {
        const struct field *field = random_key(seed);
        const uint32_t inner = random_below(seed, number);

        RUN(rig, "/patch/set 1 layers.%u p%u%s", layer, inner, PICK(seed, options));
        RUN(rig, "/patch/set 1 layers.%u.%s %.9g", layer, field->key, random_value(seed, field));
    }
    set_random_maps(rig, seed);
}

/* Knobs often end at 0, where a controller is at its default. */
static void move_knobs(struct rig *rig, uint64_t seed)
{
    for (int i = 0; i < 24; i++) {
        const uint32_t knob = random_below(&seed, KNOBS);
        const uint32_t value = random_below(&seed, 3) == 0 ? 0 : random_below(&seed, 128);

        if (knob == 0)
            RUN(rig, "/midi 176 99 0 98 %d 6 %u", FIRST_KNOB, value);
        else
            RUN(rig, "/midi 176 %u %u", FIRST_KNOB + knob, value);
    }
}

static void expect_same_sound(const struct rig *wanted, struct rig *rig, const char *what,
                              uint64_t round)
{
    play(rig);

    size_t same = 0;

    while (same < FRAMES && wanted->sound[0][same] == rig->sound[0][same] &&
           wanted->sound[1][same] == rig->sound[1][same])
        same++;
    if (same < FRAMES)
        print_error("In round %d, the %s sounds different.\n", (int)round, what);
    assert_int_equal(same, FRAMES);
    rig_close(rig);
}

/* Returns whether the patch made any sound. */
static bool save_and_load(uint64_t round)
{
    struct rig *first = rig_open(), *from_state = rig_open(), *from_patch = rig_open();
    uint64_t seed = round;
    bool sounds = false;

    /* Every other round saves over the files of the one before. */
    for (uint32_t number = 0; number < 4; number++) {
        make_patch(first, &seed, number);
        move_knobs(first, seed);
        RUN(first, "/patch/save 1 p%u", number);
    }
    RUN(first, "/state/save s");
    play(first);
    RUN(from_state, "/state/load s");
    expect_same_sound(first, from_state, "state", round);
    move_knobs(from_patch, seed); /* for the maps that follow a controller's position */
    RUN(from_patch, "/patch/load 1 p3");
    expect_same_sound(first, from_patch, "patch", round);
    for (size_t i = 0; i < FRAMES; i++)
        sounds |= fabsf(first->sound[0][i]) + fabsf(first->sound[1][i]) > 1e-5F;
    rig_close(first);
    return sounds;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

TEST(a_saved_patch_or_state_sounds_the_same)
{
    char home[] = "/tmp/partiald-round-trips-XXXXXX";
    struct buffer text = {0};
    struct error error;
    int sounding = 0;

    assert_non_null(mkdtemp(home));
    setenv("XDG_DATA_HOME", home, 1);

    char *tracks = format_text("%s/partiald/take.txt", home);

    buffer_print(&text, "par-text-partials-format\npoint-type time frequency amplitude\n"
                        "partials-count 1\npartials-data\n0 2 0 60\n0 440 0.5 60 880 0.5\n");
    for (uint64_t round = 0; round < ROUNDS; round++) {
        assert_true(file_update(tracks, &text, &error));
        sounding += save_and_load(round);
        if (round % 2 == 1)
            nftw(home, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    }
    assert_in_range(sounding, ROUNDS * 3 / 4, ROUNDS);
    buffer_free(&text);
    free(tracks);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_saved_patch_or_state_sounds_the_same),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
