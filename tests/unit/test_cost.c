/* What a heavy message costs, and that nobody's backlog stands before another's panic. */
#include "tests/unit/dispatch_bench.h"

#include <fnmatch.h>

#include "control/commands/matches.h"
#include "control/synth/timbre.h"

enum {
    FLOOD = 2000
};

static size_t count_matches(const char *pattern, uint32_t rows, size_t *work)
{
    struct matches matches;
    struct error error;
    size_t budget = PATTERN_BUDGET;

    assert_true(matches_find(&matches, pattern, rows, &budget, &error));
    free(matches.items);
    *work = PATTERN_BUDGET - budget;
    return matches.count;
}

TEST(consecutive_rows_or_keys_are_one_match)
{
    size_t few, many;

    assert_int_equal(count_matches("/row/*/amp", MAX_ROWS, &many), 1);
    assert_int_equal(count_matches("/key/*/tuning", 1, &many), 1);
    assert_int_equal(count_matches("/row/1*/{amp,pan}", 20000, &many), 2 * 5);

    /* The rows that do not match cost next to nothing. */
    assert_int_equal(count_matches("/row/77/amp", 100, &few), 1);
    assert_int_equal(count_matches("/row/77/amp", MAX_ROWS, &many), 1);
    assert_true(many < 2 * few);
}

TEST(patterns_that_take_too_much_work_are_refused)
{
    struct matches matches;
    struct error error;

    assert_false(
        matches_find(&matches, "/row/*[02468]/amp", MAX_ROWS, &(size_t){PATTERN_BUDGET}, &error));
    assert_non_null(strstr(error.text, "too many addresses"));
}

TEST(random_patterns_find_the_rows_that_fnmatch_does)
{
    static const char *const elements[] = {"*", "?", "1", "0", "7", "[2-5]", "[!13]", "[09]"};
    unsigned seed = 25;

    for (int trial = 0; trial < 300; trial++) {
        const uint32_t rows = 1 + (uint32_t)rand_r(&seed) % 3000;
        struct buffer text = {0};
        struct matches matches;
        struct error error;

        buffer_print(&text, "/row/");
        for (int i = rand_r(&seed) % 4; i >= 0; i--)
            buffer_print(&text, "%s", elements[(size_t)rand_r(&seed) % COUNT_OF(elements)]);
        buffer_print(&text, "/pan");

        char *pattern = buffer_take_text(&text);
        char address[MAX_ADDRESS_BYTES + 1], room[MAX_ADDRESS_BYTES + 1];
        size_t match = 0;
        uint32_t index = 0;

        matches_find(&matches, pattern, rows, &(size_t){PATTERN_BUDGET}, &error);
        for (uint32_t row = 0; row < rows; row++) {
            snprintf(address, sizeof address, "/row/%u/pan", row);
            if (fnmatch(pattern, address, FNM_PATHNAME) != 0)
                continue;
            assert_true(match < matches.count);
            assert_string_equal(match_address(&matches.items[match], index, room), address);
            index = (index + 1) % matches.items[match].count;
            match += index == 0;
        }
        assert_int_equal(match, matches.count);
        free(matches.items);
        free(pattern);
    }
}

BENCH_TEST(a_pattern_on_rows_is_one_list_and_has_one_refusal)
{
    bench_send(bench, 0, "/row/*/amp 0.25");
    for (uint32_t row = 0; row < BENCH_ROWS; row++)
        assert_true(bench_amp(bench, row) == 0.25);
    assert_int_equal(bench->control.counters.applied, 1);
    bench_send(bench, 0, "/row/*/amp 1001");
    assert_true(bench_was_refused(bench, 0, "/row/0/amp", "this row and the next 255"));
}

/* Leaves the sender with a backlog that the engine needs seconds for. */
static void flood(struct bench *bench, uint8_t sender)
{
    bench_establish(bench, sender);
    for (int i = 0; i < FLOOD; i++)
        bench_send(bench, sender, "/row/*/amp 0.001");
    assert_true(bench->control.counters.applied < FLOOD / 10);
}

static size_t count_voices(struct bench *bench, enum voice_state state)
{
    size_t count = 0;

    EACH_VOICE (slot, &bench->control.synth.ensemble.voices)
        count += slot->state == state;
    return count;
}

BENCH_TEST(a_release_passes_the_backlog_of_another_sender)
{
    bench_send(bench, 1, "/note/on 1 60 100");
    flood(bench, 0);
    bench_send(bench, 1, "/note/off 1 60");
    assert_int_equal(count_voices(bench, VOICE_HELD), 0);

    /* The flood itself keeps its order, and none of it is lost. */
    bench_send(bench, 0, "/bank/amp 0 0.5");
    bench_advance(bench, FLOOD + 100);
    assert_true(bench_amp(bench, 0) == 0.5);
    assert_int_equal(bench->control.counters.applied, FLOOD + 3);
}

BENCH_TEST(a_panic_passes_a_backlog_and_takes_the_sound_out_of_it)
{
    flood(bench, 0);
    bench_send(bench, 0, "/note/on 1 60 100; /midi 144 62 100; /bank/set 3 440 0.5");
    bench_send_at(bench, 0, 2 * FLOOD, "/bank/amp 0 1");
    bench_send(bench, 1, "/panic");
    assert_true(bench_amp(bench, 0) == 0);
    bench_send(bench, 0, "/bank/amp 7 0.5");
    bench_advance(bench, 2 * FLOOD + 100);
    for (uint32_t row = 0; row < BENCH_ROWS; row++)
        assert_true(bench_amp(bench, row) == (row == 7 ? 0.5 : 0));
    assert_true(bench->control.synth.rows.values[3].freq_hz == 440);
    assert_int_equal(count_voices(bench, VOICE_HELD), 0);
}

BENCH_TEST(senders_take_turns_once_the_daemon_is_behind)
{
    const struct peer heavy = {1, .bytes = {0}}, light = {1, .bytes = {1}};
    struct buffer set = {0}, get = {0};
    int runs = 0;

    bench_encode(&set, "/bank/amp 0 0.5");
    bench_encode(&get, "/bank/get 0");
    for (int i = 0; i < 100; i++)
        dispatcher_receive(&bench->dispatcher, &heavy, set.data, set.size, bench->now);
    dispatcher_receive(&bench->dispatcher, &light, get.data, get.size, bench->now);

    /* Each run is out of time after one packet, and takes a millisecond. */
    for (; bench->replies[1].size == 0; runs++)
        dispatcher_run(
            &bench->dispatcher,
            &(struct timebase){.now_ns = BENCH_MONOTONIC_NS + runs * NS_PER_MS, .until_ns = 1});
    assert_in_range(runs, 2, 7);
    buffer_free(&set);
    buffer_free(&get);
}

BENCH_TEST(the_sockets_of_a_script_keep_their_order_beside_a_backlog)
{
    bench->is_script[1] = bench->is_script[2] = true;
    for (int i = 0; i < 300; i++)
        bench_send(bench, 1, "/bank/reset 0 256");
    bench_send(bench, 1, "/note/on 1 60 100");
    bench_send(bench, 2, "/note/off 1 60");
    assert_true(bench->control.counters.applied < 300);
    bench_advance(bench, 400);
    assert_int_equal(bench->control.counters.applied, 302);
    assert_int_equal(count_voices(bench, VOICE_HELD), 0);
}

TEST(a_sender_of_datagrams_cannot_use_up_the_room_of_another)
{
    const struct peer heavy = {1, .bytes = {1}}, light = {1, .bytes = {2}};
    static const struct senders senders;
    static const uint8_t data[1024];
    struct backlog backlog = {0};

    while (backlog_has_room(&backlog, &heavy))
        backlog_add(&backlog, &senders, &heavy, data, sizeof data, (struct instant){0});
    assert_in_range(backlog.bytes, SENDER_BACKLOG_BYTES, SENDER_BACKLOG_BYTES + 2 * sizeof data);
    assert_true(backlog_has_room(&backlog, &light));
    backlog_free(&backlog);
}

static void give_layers(struct bench *bench, int count, int transposition)
{
    bench_send(bench, 0, "/patch/reset 1");
    for (int i = 1; i <= count; i++) {
        char *text =
            format_text("/patch/set 1 layers.%d piano, transpose %g", i, i * transposition / 100.0);

        bench_send(bench, 0, text);
        bench_finish_all_jobs(bench);
        free(text);
    }
}

/* Presses 88 keys on one sample, and returns how many tables the engine is given for them. */
static size_t count_tables_of_chord(struct bench *bench)
{
    struct engine_link *link = &bench->control.synth.link;
    const struct partial_table *last = NULL;
    struct error error;
    size_t count = 0;

    link_begin(link, 0);
    for (uint64_t key = 21; key <= 108; key++) {
        const struct arg args[] = {arg_int(1), arg_int(key), arg_int(100)};
        struct call *call = call_create(&(struct message){"/note/on", args, COUNT_OF(args)},
                                        &bench->settings, &error);

        control_run(&bench->control, call, &(struct peer){0});
        free(call);
    }
    link_finish(link);
    for (size_t word = 0; word < link->open->words;) {
        const struct op *op = (const void *)&link->open->ops[word];
        const struct note_start *start = (const void *)op->items;

        if (op->code == OP_VOICE_START && start->partials > 0 && start->spectrum != last) {
            last = start->spectrum;
            count++;
        }
        word += OP_HEADER_WORDS + op->words;
    }
    EACH_VOICE (slot, &bench->control.synth.ensemble.voices)
        assert_true(slot->partials > 0 && slot->timbre->table->contours);
    assert_int_equal(count_voices(bench, VOICE_HELD), BENCH_VOICES);
    return count;
}

BENCH_TEST(nothing_is_built_for_a_layer_that_gets_no_voice)
{
    give_layers(bench, 255, 1);
    assert_int_equal(count_tables_of_chord(bench), BENCH_VOICES);
}

BENCH_TEST(equal_layers_share_a_table_which_is_freed_after_its_notes)
{
    struct voice_allocator *voices = &bench->control.synth.ensemble.voices;

    bench->presets.library.cache = cache_create();
    give_layers(bench, 32, 0);
    assert_int_equal(count_tables_of_chord(bench), BENCH_VOICES / 32);
    bench_advance(bench, 10);
    bench_send(bench, 0, "/panic");
    bench_advance(bench, 1100);
    synth_drop_files(&bench->control.synth);
    for (uint32_t i = 0; i < voices->count; i++)
        assert_null(voices->slots[i].timbre);
}

BENCH_TEST(a_bundle_does_not_press_the_keys_whose_voices_it_would_steal)
{
    const struct engine_link *link = &bench->control.synth.link;
    struct buffer text = {0};

    give_layers(bench, 32, 1);
    bench_send(bench, 0, "/note/on 2 60 100");
    for (int key = 21; key <= 108; key++)
        buffer_print(&text, "/note/on 1 %d 100;", key);

    const uint64_t work = link->work_added, applied = bench->control.counters.applied;
    char *chord = buffer_take_text(&text);

    bench_send(bench, 0, chord);
    free(chord);
    assert_true(link->work_added - work < 2 * (uint64_t)BENCH_VOICES);
    assert_int_equal(bench->control.counters.applied - applied, 88);
    assert_int_equal(bench->control.synth.ensemble.voices.started, 1 + 88 * 32);
    assert_int_equal(count_voices(bench, VOICE_HELD), BENCH_VOICES);
    EACH_VOICE (slot, &bench->control.synth.ensemble.voices)
        assert_true(slot->note.key >= 107);
}

BENCH_TEST(a_note_has_the_partials_that_its_patch_had_when_it_began)
{
    bench_send(bench, 0, "/note/on 1 60 100; /patch/set 1 partials.2 2 1; /note/on 1 62 100");
    EACH_VOICE (slot, &bench->control.synth.ensemble.voices)
        assert_int_equal(slot->partials, slot->note.key == 60 ? 1 : 2);
    assert_int_equal(count_voices(bench, VOICE_HELD), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(consecutive_rows_or_keys_are_one_match),
        cmocka_unit_test(patterns_that_take_too_much_work_are_refused),
        cmocka_unit_test(random_patterns_find_the_rows_that_fnmatch_does),
        cmocka_unit_test(a_pattern_on_rows_is_one_list_and_has_one_refusal),
        cmocka_unit_test(a_release_passes_the_backlog_of_another_sender),
        cmocka_unit_test(a_panic_passes_a_backlog_and_takes_the_sound_out_of_it),
        cmocka_unit_test(senders_take_turns_once_the_daemon_is_behind),
        cmocka_unit_test(the_sockets_of_a_script_keep_their_order_beside_a_backlog),
        cmocka_unit_test(a_sender_of_datagrams_cannot_use_up_the_room_of_another),
        cmocka_unit_test(nothing_is_built_for_a_layer_that_gets_no_voice),
        cmocka_unit_test(equal_layers_share_a_table_which_is_freed_after_its_notes),
        cmocka_unit_test(a_bundle_does_not_press_the_keys_whose_voices_it_would_steal),
        cmocka_unit_test(a_note_has_the_partials_that_its_patch_had_when_it_began),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
