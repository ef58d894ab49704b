/*
 * Random senders and loads against a model: a second bench, on which each message runs in order and
 * no load takes any time.
 */
#include "tests/unit/dispatch_bench.h"

#include <ftw.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/file.h"
#include "control/state/state.h"

enum {
    TAKES = 32,
    STEPS = 120,
};

static char folder[] = "/tmp/partiald-model-XXXXXX";

#define FILE_OF(name, bytes)                                                                       \
    {                                                                                              \
        name, bytes, sizeof(bytes) - 1                                                             \
    }

static const struct {
    const char *name, *bytes;
    size_t size;
} files[] = {
    FILE_OF("one.txt", "par-text-partials-format\npartials-data\n0 2 0 60\n0 440 0.5 60 440 0.5\n"),
    FILE_OF("stack.ini", "[layers]\n1 = mine\n"),
    FILE_OF("fifths.scl", "Fifths\n1\n3/2\n"),
    FILE_OF("wave.wav", "RIFF\x28\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0\x40\x1f\0\0\x80\x3e\0\0\2\0\x10\0"
                        "data\4\0\0\0\0\x40\0\xc0"),
    FILE_OF("loud.state",
            "[state]\nversion = 1\n[bank]\n1 = 220 0.5 0 pan 0\n[note.1]\nchannel = 1\n"
            "key = 60\nvelocity = 1\n[end]\ncomplete = yes\n"),
};

static int make_files(void **state)
{
    struct error error;
    bool ok = mkdtemp(folder) != NULL;

    (void)state;
    for (size_t i = 0; ok && i < COUNT_OF(files); i++) {
        char *path = format_text("%s/%s", folder, files[i].name);

        ok = file_write(path, &(struct buffer){(uint8_t *)files[i].bytes, .size = files[i].size},
                        &error);
        free(path);
    }
    return !ok;
}

static int remove_file(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static int remove_files(void **state)
{
    (void)state;
    return nftw(folder, remove_file, 8, FTW_DEPTH | FTW_PHYS);
}

/* Each bench saves into a new folder. Its General MIDI sounds are told from others by their gain.
 */
static struct bench *open_bench(void)
{
    struct bench *bench = bench_open();
    struct library *library = &bench->presets.library;
    struct patch *sound = patch_create();
    struct error error;

    library->own = format_text("%s/own-XXXXXX", folder);
    assert_non_null(mkdtemp(library->own));
    for (int target = 1; target <= 2 * BENCH_SENDERS; target++) {
        char *path = format_text("%s/own%d.ini", library->own, target);
        struct buffer text = {0};

        buffer_print(&text, "[patch]\ngain = 0.%d\n", target);
        assert_true(file_write(path, &text, &error));
        buffer_free(&text);
        free(path);
    }
    library_add_folder(library, library->own);
    library_add_folder(library, folder);
    assert_true(patch_assign(sound, "patch.gain", "0.0625", &error));
    for (size_t p = GENERAL_PROGRAM; p < ALL_PROGRAMS; p++)
        ensemble_set_program(&bench->control.synth.ensemble, p, sound);
    asset_release(sound);
    return bench;
}

#define GM_ON "/midi 240 126 127 9 1 247"
#define GM_OFF "/midi 240 126 127 9 2 247"
#define GS_RESET "/midi 240 65 16 66 18 64 0 127 0 65 247"
#define XG_RESET "/midi 240 67 16 76 0 0 126 0 247"

/*
 * In these, # is a channel, slot, table, row or id, * a key, and ? a digit. < and > are the status
 * bytes of a note-on and of a controller on that channel.
 */
static const char *const own_forms[] = {
    "/patch/load # organ",
    "/patch/load # bell",
    "/patch/load # missing",
    "/patch/set # patch.gain 0.?",
    "/patch/set # track.file one",
    "/patch/set # spectrum.file wave",
    "/patch/save # own#",
    "/patch/load # own#",
    "/patch/set # layers.2 own#",
    "/patch/get # patch.gain",
    "/note/on # * 9?",
    "/voice/on # # 440 0.?",
    "/voice/set # freq 50?",
    "/midi < * 9?",
    "/midi > 7 9?",
    "/track/load # one",
    "/track/load # missing",
    "/track/play #",
    "/track/set # gain 0.?",
    "/track/get # gain",
    "/track/clear #",
    "/table/load # wave",
    "/table/set # 0.? 0",
    "/bank/table # #",
    "/bank/amp # 0.?",
    "/bank/set # 10? 0.?",
    "/bank/get #",
};
static const char *const releases[] = {"/note/off # *", "/voice/off #", "/midi < * 0",
                                       "/midi > 123 0"};
static const char *const shared_forms[] = {
    "/tuning/load fifths",
    "/tuning/reset",
    "/state/load loud",
    "/patch/load 0 sine",
    "/bank/clear",
    "/output/gain 0.?",
    "/patch/save # mine",
    "/patch/set # layers.1 mine",
    "/patch/load # stack",
    "/midi 255",
    GM_ON,
    GM_OFF,
    GS_RESET,
    XG_RESET,
    "/midi 240 127 127 4 1 0 9? 247",          /* master volume */
    "/midi 240 65 16 66 18 64 17 21 1 25 247", /* GS: channel 1 plays drums */
    "/midi 240 67 16 76 8 1 65 7? 247",        /* XG: the tuning of C on channel 2 */
    "/midi 240 127 127 8 2 0 1 * 6? 0 0 247",  /* the tuning of a key */
    "/midi 176 101 0 100 6 6 ?",               /* an MPE zone */
    "/midi 176 6 0",                           /* the end of the zone, if that is selected */
};

/* What the messages of a test may be. */
struct mix {
    bool has_releases, has_shared, has_panic;
};

static const char *random_form(uint64_t *seed, struct mix mix)
{
    const uint32_t kind = random_below(seed, 40);

    if (mix.has_panic && kind == 0)
        return "/panic";
    if (mix.has_shared && kind < 10)
        return shared_forms[random_below(seed, COUNT_OF(shared_forms))];
    if (mix.has_releases && kind < (mix.has_shared ? 16 : 11))
        return releases[random_below(seed, COUNT_OF(releases))];
    return own_forms[random_below(seed, COUNT_OF(own_forms))];
}

static void append_message(struct buffer *text, const char *form, uint32_t target, uint64_t *seed)
{
    for (const char *c = form; *c; c++) {
        if (*c == '#')
            buffer_print(text, "%u", target);
        else if (*c == '<' || *c == '>')
            buffer_print(text, "%u", (*c == '<' ? MIDI_NOTE_ON : MIDI_CONTROL) + target - 1);
        else if (*c == '*')
            buffer_print(text, "%u", 60 + random_below(seed, 2));
        else if (*c == '?')
            buffer_print(text, "%u", 1 + random_below(seed, 9));
        else
            buffer_append(text, c, 1);
    }
}

/* Appends one message or three to `text`, for the targets `first` and `first + 1`. */
static char *random_packet(uint64_t *seed, struct mix mix, uint32_t first, struct buffer text)
{
    for (uint32_t left = random_below(seed, 4) == 0 ? 3 : 1; left > 0; left--) {
        const uint32_t target = first + random_below(seed, 2);

        buffer_print(&text, "%s", text.size > 0 ? "; " : "");
        append_message(&text, random_form(seed, mix), target, seed);
    }
    return buffer_take_text(&text);
}

static int compare_lines(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Appends the lines of a text in sorted order. */
static void append_sorted(struct buffer *to, const char *text)
{
    char *copy = duplicate_text(text);
    char **lines = allocate(text_count(text, '\n') + 1, sizeof *lines);
    size_t count = 0;

    for (char *rest = copy; rest;)
        lines[count++] = strsep(&rest, "\n");
    qsort((void *)lines, count, sizeof *lines, compare_lines);
    for (size_t i = 0; i < count; i++)
        buffer_print(to, "%s\n", lines[i]);
    free((void *)lines);
    free(copy);
}

/*
 * Describes every target, but for what depends on timing: how far a slot has played, which voice a
 * note was given, and its velocity, to which an earlier strike of the key adds.
 */
static char *describe(struct bench *bench, bool with_replies)
{
    struct snapshot *state = snapshot_capture(&bench->control.synth);
    struct buffer text = {0}, notes = {0};

    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        state->players[slot].values.transport.position = 0;
    while (state->note_count > 0) {
        const struct saved_note *saved = &state->notes[--state->note_count];

        buffer_print(&notes, "note %u %g %g %s\n", saved->note.channel, saved->note.key,
                     saved->note.freq_hz, saved->patch ? saved->patch->description : "-");
        asset_release(saved->patch);
    }
    state_format(state, &text);
    buffer_append(&notes, "", 1);
    append_sorted(&text, (const char *)notes.data);
    for (size_t sender = 0; with_replies && sender < BENCH_SENDERS; sender++)
        append_sorted(&text, bench_replies(bench, (uint8_t)sender));
    buffer_free(&notes);
    snapshot_free(state);
    return buffer_take_text(&text);
}

/* Replaces the name of the bench's own folder, which is in the paths of saved files. */
static char *without_folder(const struct bench *bench, char *text)
{
    const char *own = bench->presets.library.own;

    for (char *at = text; (at = strstr(at, own));)
        memset(at, '-', strlen(own));
    return text;
}

static void assert_same_and_close(struct bench *slow, struct bench *model, bool with_replies)
{
    const struct counters *a = &slow->control.counters, *b = &model->control.counters;
    char *got = without_folder(slow, describe(slow, with_replies));
    char *wanted = without_folder(model, describe(model, with_replies));
    size_t same = 0;

    while (got[same] && got[same] == wanted[same])
        same++;
    if (got[same] != wanted[same])
        print_error("got\n%.200s\nin place of\n%.200s\n", got + same - MIN(same, 100),
                    wanted + same - MIN(same, 100));
    assert_true(got[same] == wanted[same]);
    assert_int_equal(dispatcher_status(&slow->dispatcher).waiting, 0);
    assert_int_equal(a->applied + a->rejected + a->dropped, b->applied + b->rejected + b->dropped);
    free(got);
    free(wanted);
    bench_close(slow);
    bench_close(model);
}

static void send_to_model(struct bench *model, uint8_t sender, const char *packet)
{
    /* One message at a time, so that the model relies on no rule for bundles. */
    for (const char *text = packet; *text; text += strspn(text, "; ")) {
        char *message = strndup(text, strcspn(text, ";"));

        bench_send(model, sender, message);
        bench_finish_all_jobs(model);
        text += strlen(message);
        free(message);
    }
    bench_advance(model, 1);
}

/* Lets a little time pass, and perhaps ends a random job. Returns how many messages wait. */
static size_t dawdle(struct bench *bench, uint64_t *seed)
{
    bench_advance(bench, 1);

    /* Some loads count as slow. A save may overtake those, so they have read their files by then.
     */
    if (random_below(seed, 8) == 0) {
        bench_work_jobs(bench);
        bench->now.monotonic_ns += 200 * NS_PER_MS;
    }
    if (bench_job_count(bench) > 0 && random_below(seed, 3) == 0)
        bench_finish_job(bench, random_below(seed, (uint32_t)bench_job_count(bench)));
    return dispatcher_status(&bench->dispatcher).waiting;
}

static void settle(struct bench *bench, uint64_t *seed)
{
    for (int turns = 0; dawdle(bench, seed) > 0 || bench->dispatcher.waiting.loads.count > 0;
         turns++)
        assert_true(turns < 100 * STEPS);
}

/* Sends the same packets to both benches. The senders with a bit in `scripts` are scripts. */
static void compare_with_arrival_order(uint64_t seed, struct mix mix, uint32_t senders,
                                       uint32_t scripts)
{
    struct bench *slow = open_bench(), *model = open_bench();
    size_t waits = 0;

    for (size_t sender = 0; sender < senders; sender++) {
        slow->is_script[sender] = scripts >> sender & 1;
        bench_establish(slow, (uint8_t)sender);
    }
    for (int step = 0; step < STEPS; step++) {
        const uint8_t sender = (uint8_t)random_below(&seed, senders);
        char *packet = random_packet(&seed, mix, 1 + 2U * sender, (struct buffer){0});

        send_to_model(model, sender, packet);
        bench_send(slow, sender, packet);
        waits += dawdle(slow, &seed);
        free(packet);
    }
    settle(slow, &seed);
    assert_true(waits > 0);
    assert_same_and_close(slow, model, !mix.has_panic);
}

TEST(senders_and_scripts_with_targets_of_their_own_get_what_they_would_if_loads_took_no_time)
{
    for (uint32_t take = 0; take < TAKES; take++)
        compare_with_arrival_order(take, (struct mix){true, .has_panic = take >= TAKES / 2},
                                   BENCH_SENDERS, take * 7 % 16);
}

TEST(one_socket_or_one_script_gets_the_same_with_states_tunings_saves_and_resets_too)
{
    for (uint32_t take = 0; take < TAKES; take++)
        compare_with_arrival_order(take, (struct mix){true, true, take >= TAKES / 2}, 1, take % 2);
}

static struct buffer acted; /* the number of each packet, as a byte, in the order that they acted */

static void note_order(void *context, const struct peer *peer, const struct message *message)
{
    if (strcmp(message->address, "/subscribed") == 0)
        buffer_append(&acted, &(uint8_t){(uint8_t)(message->args[0].number * 4)}, 1);
    bench_on_reply(context, peer, message);
}

/* Each packet starts with a /subscribe, which addresses nothing and tells when the packet acts. */
TEST(senders_that_share_all_targets_get_the_result_of_an_order_that_keeps_each_ones_own)
{
    for (uint64_t take = 0; take < TAKES; take++) {
        struct bench *slow = open_bench(), *model = open_bench();
        uint8_t senders[STEPS];
        char *packets[STEPS];
        int latest[BENCH_SENDERS] = {-1, -1, -1, -1};
        uint64_t seed = take;

        slow->control.host.reply = note_order;
        for (int step = 0; step < STEPS; step++) {
            struct buffer text = {0};

            buffer_print(&text, "/subscribe %d.%02d 0", step / 4, step % 4 * 25);
            senders[step] = (uint8_t)random_below(&seed, BENCH_SENDERS);

            char *messages = random_packet(&seed, (struct mix){.has_shared = true}, 1, text);

            /* A slot's load that ends a bundle would act after the rest of it. */
            packets[step] = format_text("%s; /unsubscribe", messages);
            free(messages);
            /* An import starts only in its turn, and so splits its bundle. */
            if (strstr(packets[step], "spectrum.file"))
                *strchr(packets[step], ';') = '\0';
            /* So does a save, which is therefore made the last message. */
            if (strstr(packets[step], "/patch/save"))
                *strchr(strstr(packets[step], "/patch/save"), ';') = '\0';
            bench_send(slow, senders[step], packets[step]);
            dawdle(slow, &seed);
        }
        settle(slow, &seed);
        assert_int_equal(acted.size, STEPS);
        for (const uint8_t *step = acted.data; step < acted.data + STEPS; step++) {
            assert_true(*step > latest[senders[*step]]);
            latest[senders[*step]] = *step;
            send_to_model(model, senders[*step], packets[*step]);
            free(packets[*step]);
        }
        buffer_free(&acted);
        assert_same_and_close(slow, model, true);
    }
}

/* Sends the messages at once, from one socket or as a script, and ends the newest job first. */
static void compare_at_full_speed(const char *messages, bool is_script)
{
    struct bench *slow = open_bench(), *model = open_bench();
    char *copy = duplicate_text(messages);

    slow->is_script[0] = is_script;
    for (char *rest = copy; rest;) {
        const char *message = strsep(&rest, "|");

        send_to_model(model, 0, message);
        bench_send(slow, 0, message);
    }
    while (bench_job_count(slow) > 0)
        bench_finish_job(slow, bench_job_count(slow) - 1);
    free(copy);
    assert_same_and_close(slow, model, true);
}

static void compare_each_at_full_speed(const char *const *cases, size_t count)
{
    for (size_t i = 0; i < 2 * count; i++)
        compare_at_full_speed(cases[i / 2], i % 2);
}

TEST(whatever_may_reach_a_patch_file_keeps_its_order_with_a_save)
{
    static const char *const cases[] = {
        "/patch/save 2 mine|/patch/set 1 layers.1 mine",
        "/patch/save 2 mine|/patch/load 1 stack",
        "/patch/load 1 stack|/patch/save 2 mine",
        "/patch/save 2 mine; /patch/set 1 layers.1 mine",
        "/patch/set 1 patch.gain 0.5|/state/save s|/patch/reset 1|/state/load s",
    };

    compare_each_at_full_speed(cases, COUNT_OF(cases));
}

TEST(midi_that_reaches_all_channels_keeps_its_order_with_a_load)
{
    static const char *const cases[] = {
        "/patch/load 1 organ|" GM_ON,
        "/patch/load 5 organ|" GS_RESET,
        "/patch/load 16 organ|" XG_RESET,
        GM_ON "|/patch/load 2 organ|/midi 177 7 9|" GM_OFF,
        "/state/save s|/patch/load 2 organ|/midi 177 7 9|/midi 240 127 127 4 1 0 64 247",
        "/patch/load 3 organ|/midi 176 101 0 100 6 6 4",
        "/midi 191 101 0 100 6|/patch/load 14 organ|/midi 191 6 4",
    };

    compare_each_at_full_speed(cases, COUNT_OF(cases));
}

TEST(a_system_reset_behind_a_load_resets)
{
    static const char *const cases[] = {
        GM_ON "|/patch/load 1 organ|/midi 255",
        "/midi 177 7 9 101 0 100 0 6 12|/tuning/load fifths|/midi 255|/midi 177 10 0",
        GM_ON "|/patch/load 1 organ|/midi 255|/panic",
        GM_ON "|/patch/load 1 organ|/midi 144 60 255 99",
    };

    compare_each_at_full_speed(cases, COUNT_OF(cases));
}

TEST(a_state_that_panic_overtakes_comes_back_silent)
{
    struct bench *bench = open_bench();

    bench_send(bench, 0, "/state/load loud");
    bench_send(bench, 1, "/panic");
    bench_finish_job(bench, 0);
    assert_true(bench->control.synth.rows.values[1].freq_hz == 220 && bench_amp(bench, 1) == 0);
    assert_int_equal(bench->control.synth.ensemble.voices.started, 0);
    bench_close(bench);
}

TEST(the_models_files_load)
{
    struct bench *bench = open_bench();

    send_to_model(bench, 0,
                  "/track/load 1 one; /table/load 1 wave; /tuning/load fifths; /state/load loud");
    assert_string_equal(bench_replies(bench, 0), "/done /track/load\n/done /table/load\n"
                                                 "/done /tuning/load\n/done /state/load\n");
    bench_close(bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            senders_and_scripts_with_targets_of_their_own_get_what_they_would_if_loads_took_no_time),
        cmocka_unit_test(
            one_socket_or_one_script_gets_the_same_with_states_tunings_saves_and_resets_too),
        cmocka_unit_test(
            senders_that_share_all_targets_get_the_result_of_an_order_that_keeps_each_ones_own),
        cmocka_unit_test(whatever_may_reach_a_patch_file_keeps_its_order_with_a_save),
        cmocka_unit_test(midi_that_reaches_all_channels_keeps_its_order_with_a_load),
        cmocka_unit_test(a_system_reset_behind_a_load_resets),
        cmocka_unit_test(a_state_that_panic_overtakes_comes_back_silent),
        cmocka_unit_test(the_models_files_load),
    };

    return cmocka_run_group_tests(tests, make_files, remove_files);
}
