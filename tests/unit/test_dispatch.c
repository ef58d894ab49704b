/* When calls run: their order, timetags, limits, patterns, refusals, /panic and /sync. */
#include "tests/unit/dispatch_bench.h"

static void assert_counters(const struct bench *bench, struct counters expected)
{
    assert_int_equal(bench->control.counters.applied, expected.applied);
    assert_int_equal(bench->control.counters.rejected, expected.rejected);
    assert_int_equal(bench->control.counters.dropped, expected.dropped);
    assert_int_equal(bench->control.counters.late, expected.late);
}

static void assert_step(const struct bench *bench, size_t frame, float before, float after)
{
    assert_float_equal(bench_sample(bench, frame - 1), before, 1e-4F);
    assert_float_equal(bench_sample(bench, frame), after, 1e-4F);
}

BENCH_TEST(untimed_messages_run_at_once_and_in_order)
{
    bench_send(bench, 0, "/bank/amp 0 0.25");
    assert_true(bench_amp(bench, 0) == 0.25);
    bench_send(bench, 1, "/bank/amp 0 0.5; /bank/amp 0 0.75");
    assert_true(bench_amp(bench, 0) == 0.75);
    assert_int_equal(bench->due_ns, NO_DEADLINE);
    assert_counters(bench, (struct counters){.applied = 3});
}

BENCH_TEST(a_timetag_runs_just_ahead_of_its_time_and_acts_on_its_sample)
{
    bench_hold_rows(bench);
    bench_send_at(bench, 0, 50.375, "/bank/amp 0 0.25; /bank/amp 1 0.5");
    assert_int_equal(bench->due_ns, BENCH_MONOTONIC_NS + 50375000 - BENCH_LEAD_MS * NS_PER_MS);
    bench_advance(bench, 50 - BENCH_LEAD_MS);
    assert_true(bench_amp(bench, 0) == 0);
    bench_advance(bench, 1);
    assert_true(bench_amp(bench, 0) == 0.25);
    bench_advance(bench, 10);
    assert_step(bench, 403, 0, 0.75F);
    assert_int_equal(link_stats(&bench->control.synth.link).late, 0);
}

BENCH_TEST(an_inner_bundle_acts_no_earlier_than_the_one_around_it)
{
    struct buffer outer = bench_bundle(bench_timetag(20), "", 0);

    bench_hold_rows(bench);
    bench_nest(&outer, bench_bundle(bench_timetag(30), "/bank/amp 0 0.5", 1));
    bench_nest(&outer, bench_bundle(bench_timetag(10), "/bank/amp 0 0.25", 1));
    bench_send_packet(bench, 0, outer);
    bench_advance(bench, 40);
    assert_step(bench, 160, 0, 0.25F);
    assert_step(bench, 240, 0.25F, 0.5F);
}

BENCH_TEST(a_step_of_the_wall_clock_moves_only_later_timetags)
{
    bench_hold_rows(bench);
    bench_send_at(bench, 0, 20, "/bank/amp 0 0.25");
    bench->now.wall_ns += 3600 * NS_PER_SECOND;
    bench_send_at(bench, 0, 3600030, "/bank/amp 0 0.5");
    bench_advance(bench, 40);
    assert_step(bench, 160, 0, 0.25F);
    assert_step(bench, 240, 0.25F, 0.5F);
}

BENCH_TEST(a_late_bundle_acts_at_once_and_counts_once)
{
    bench_hold_rows(bench);
    bench_advance(bench, 10);
    bench_send_at(bench, 0, -1000, "/bank/amp 0 0.25; /bank/amp 1 0.25");
    bench_send(bench, 0, "/bank/amp 2 0.125; /bank/amp 3 0.125");
    bench_advance(bench, 1);
    assert_step(bench, 80, 0, 0.75F);
    assert_counters(bench, (struct counters){.applied = 4, .late = 1});
}

BENCH_TEST(the_engine_counts_each_bundle_that_reaches_it_after_its_sample)
{
    bench_send_at(bench, 0, 10, "/bank/amp 0 0.25; /bank/amp 1 0.25");
    bench_send_at(bench, 1, 10, "/bank/amp 2 0.25");
    /* The engine goes on for 20 ms while the control thread is stalled. */
    engine_process(bench->control.synth.link.engine, NULL, (float *[]){(float[160]){0}}, 160);
    bench->now.monotonic_ns += 20 * NS_PER_MS;
    bench_advance(bench, 2);
    assert_int_equal(link_stats(&bench->control.synth.link).late, 2);
}

BENCH_TEST(a_timetag_beyond_the_limit_refuses_its_packet)
{
    bench_send_at(bench, 0, (double)MAX_DAYS_AHEAD * 86400e3 + 1000, "/bank/amp 0 1");
    assert_true(bench_was_refused(bench, 0, "/bank/amp", "days ahead"));
    assert_int_equal(bench->dispatcher.timed.count, 0);
}

BENCH_TEST(a_bundle_that_does_not_fit_the_schedule_is_dropped_whole)
{
    bench_send_packet(bench, 0, bench_bundle(bench_timetag(100), "/bank/clear", MAX_SCHEDULED - 1));
    bench_send_at(bench, 0, 50, "/bank/amp 0 1; /bank/amp 1 1");
    assert_true(bench_was_refused(bench, 0, "/bank/amp", "schedule is full"));
    bench_send_at(bench, 0, 50, "/bank/amp 2 1");
    bench_send(bench, 0, "/bank/amp 3 1; /bank/amp 4 1");
    assert_int_equal(bench->dispatcher.timed.count, MAX_SCHEDULED);
    bench_advance(bench, 50);
    assert_true(bench_amp(bench, 0) == 0 && bench_amp(bench, 2) == 1 && bench_amp(bench, 3) == 1);
    assert_counters(bench, (struct counters){.applied = 3, .dropped = 2});
}

BENCH_TEST(a_clock_that_is_an_hour_ahead_is_reported_once_and_leaves_room_for_near_events)
{
    bench_send_packet(bench, 0,
                      bench_bundle(bench_timetag(3600e3), "/bank/clear", MAX_SCHEDULED - 1));
    bench_send_at(bench, 0, 3600e3, "/bank/amp 0 1");
    bench_send(bench, 1, "/errors");

    const char *notice = strstr(bench_replies(bench, 1), "timetag: 3600 s ahead");

    assert_true(notice && !strstr(notice + 1, "timetag: "));
    bench_send_at(bench, 0, 3600e3, "/bank/amp 0 1");
    assert_true(bench_was_refused(bench, 0, "/bank/amp", "schedule is full"));
    bench_send_at(bench, 1, 20, "/bank/amp 1 1");
    bench_advance(bench, 20);
    assert_true(bench_amp(bench, 0) == 0 && bench_amp(bench, 1) == 1);
    assert_int_equal(dispatcher_status(&bench->dispatcher).far, MAX_SCHEDULED);
    bench_send(bench, 1, "/panic");
    assert_int_equal(dispatcher_status(&bench->dispatcher).far, 0);
}

BENCH_TEST(far_timetags_can_be_taken_as_now_while_near_ones_keep_their_time)
{
    bench->settings.far_timetags = FAR_NOW;
    bench_send_at(bench, 0, 10001, "/bank/amp 0 1");
    bench_send_at(bench, 0, 1000 * 86400e3, "/bank/amp 1 1");
    bench_send_at(bench, 0, 9999, "/bank/amp 2 1");
    assert_true(bench_amp(bench, 0) == 1 && bench_amp(bench, 1) == 1 && bench_amp(bench, 2) == 0);
    assert_counters(bench, (struct counters){.applied = 2});
    bench_send(bench, 1, "/errors");
    assert_non_null(strstr(bench_replies(bench, 1), "it acts now"));
}

BENCH_TEST(the_schedule_is_bounded_in_bytes_too)
{
    static const float samples[1 << 14];
    const size_t limit = scheduled_bytes_limit(&bench->settings);
    const size_t call_size = sizeof(struct call) + (1 + COUNT_OF(samples)) * sizeof(double);
    const size_t fitting = (limit + call_size - 1) / call_size;

    for (size_t i = 0; i <= fitting; i++) {
        struct buffer bundle = bench_bundle(bench_timetag(100), "", 0);

        bench_nest(&bundle, bench_with_blob("/table/set 0", samples, sizeof samples));
        bench_send_packet(bench, 0, bundle);
    }
    assert_true(bench_was_refused(bench, 0, "/table/set", "schedule is full"));
    assert_int_equal(bench->dispatcher.timed.count, fitting);
}

BENCH_TEST(one_bundle_cannot_ask_for_unbounded_work)
{
    const uint64_t fitting = (65536 + 8 * BENCH_ROWS) / BENCH_ROWS;

    bench_send_packet(bench, 0, bench_bundle(TIMETAG_NOW, "/bank/reset 0 256", fitting + 1));
    assert_true(bench_was_refused(bench, 0, "/bank/reset", "too many changes"));
    assert_counters(bench, (struct counters){.applied = fitting, .dropped = 1});
}

BENCH_TEST(calls_wait_for_an_engine_that_has_no_room_and_none_is_lost)
{
    for (int i = 0; i < 300; i++)
        bench_send(bench, 0, "/bank/reset 0 256");
    assert_true(bench->control.counters.applied < 300);
    assert_int_equal(bench->due_ns, bench->now.monotonic_ns + NS_PER_MS);
    bench_advance(bench, 300);
    assert_counters(bench, (struct counters){.applied = 300});
}

BENCH_TEST(a_pattern_is_a_message_to_each_address_that_it_matches)
{
    bench_send(bench, 0, "/bank/{amp,pan} 3 0.5");
    assert_true(bench_amp(bench, 3) == 0.5 && bench->control.synth.rows.values[3].place == 0.5);
    bench_send(bench, 0, "/bank/{amp,pan} 3 2");
    assert_true(bench_amp(bench, 3) == 2 && bench_was_refused(bench, 0, "/bank/pan", "pan"));
    bench_send(bench, 0, "/nothing/*");
    assert_true(bench_was_refused(bench, 0, "/nothing/*", "no address matches"));
    assert_counters(bench, (struct counters){.applied = 3, .rejected = 2});
}

BENCH_TEST(a_packet_with_too_many_patterns_is_refused_whole)
{
    bench_send_packet(bench, 0, bench_bundle(TIMETAG_NOW, "/bank/am? 0 1", MAX_PATTERNS + 1));
    assert_true(bench_was_refused(bench, 0, "/bank/am?", "address patterns"));
    bench_send_packet(bench, 0, bench_bundle(TIMETAG_NOW, "/bank/am? 0 1", MAX_PATTERNS));
    assert_counters(bench, (struct counters){.applied = MAX_PATTERNS, .rejected = 1});
}

BENCH_TEST(a_bad_message_is_refused_to_its_sender_and_the_rest_of_its_bundle_acts)
{
    bench_send(bench, 1, "/bank/amp 0 1; /bank/set 0; /bank/amp 1 1");
    assert_true(bench_was_refused(bench, 1, "/bank/set", "too few arguments"));
    bench_send(bench, 1, "/track/play 0; /bank/amp 2 1");
    assert_true(bench_was_refused(bench, 1, "/track/play", "slot is empty"));
    assert_true(bench_amp(bench, 0) == 1 && bench_amp(bench, 1) == 1 && bench_amp(bench, 2) == 1);
    assert_counters(bench, (struct counters){.applied = 3, .rejected = 2});
    assert_string_equal(bench_replies(bench, 0), "");
    bench_send(bench, 0, "/errors");
    assert_non_null(strstr(bench_replies(bench, 0), "/track/play: the slot is empty"));
}

BENCH_TEST(a_malformed_bundle_is_refused_whole)
{
    struct buffer cut = bench_bundle(TIMETAG_NOW, "/bank/amp 0 1; /bank/amp 1 1", 1);

    cut.size -= 4;
    bench_send_packet(bench, 0, cut);
    assert_non_null(strstr(bench_replies(bench, 0), "malformed"));
    bench_send_packet(bench, 0, (struct buffer){0});
    assert_true(bench_was_refused(bench, 0, "-", "empty"));
    assert_counters(bench, (struct counters){.rejected = 2});
}

BENCH_TEST(a_refusal_is_not_answered_with_a_refusal)
{
    bench_send(bench, 0, "/fail /x y");
    assert_string_equal(bench_replies(bench, 0), "");
    assert_counters(bench, (struct counters){.rejected = 1});
}

BENCH_TEST(panic_silences_and_drops_the_schedule_but_for_its_own_packet)
{
    struct buffer packet = bench_bundle(bench_timetag(20), "/panic", 1);

    bench_hold_rows(bench);
    bench_send(bench, 0, "/bank/amp 0 0.5");
    bench_send_at(bench, 0, 60, "/bank/amp 1 0.5; /bank/amp 2 0.5");
    bench_nest(&packet, bench_bundle(bench_timetag(100), "/bank/amp 3 0.25", 1));
    bench_send_packet(bench, 1, packet);
    bench_advance(bench, 110);
    assert_step(bench, 159, 0.5F, 0.5F);
    assert_step(bench, 800, 0, 0.25F);
    assert_counters(bench, (struct counters){.applied = 3, .dropped = 2});
}

BENCH_TEST(sync_is_answered_when_the_engine_has_acted_and_does_not_wait_for_the_schedule)
{
    bench_send_at(bench, 0, 1000, "/bank/amp 0 1");
    bench_send(bench, 0, "/bank/set 1 440 1; /sync 1");
    bench_send(bench, 0, "/sync 2");
    bench_send(bench, 1, "/sync -3");
    assert_string_equal(bench_replies(bench, 0), "");
    bench_advance(bench, 1);
    assert_string_equal(bench_replies(bench, 0), "/synced 1\n/synced 2\n");
    assert_string_equal(bench_replies(bench, 1), "/synced -3\n");
    assert_int_equal(link_stats(&bench->control.synth.link).active, 1);
}

BENCH_TEST(a_timed_sync_is_answered_after_its_sample)
{
    bench_send_at(bench, 0, 20, "/sync 1");
    bench_advance(bench, 19);
    assert_string_equal(bench_replies(bench, 0), "");
    bench_advance(bench, 2);
    assert_string_equal(bench_replies(bench, 0), "/synced 1\n");
}

enum {
    RANDOM_MS = 100,
    RANDOM_FRAMES = (RANDOM_MS + 30) * BENCH_FRAMES_PER_MS
};

/* Sends a bundle that sets a random level, and notes that level for the frame on which it acts. */
static void send_random_level(struct bench *bench, uint64_t *seed, uint32_t ms, float *levels)
{
    const uint32_t frame = (ms + BENCH_LEAD_MS + 1) * BENCH_FRAMES_PER_MS + random_below(seed, 160);
    const float level = (float)(1 + random_below(seed, 64)) / 64;
    char *text = format_text("/bank/amp 0 1; /bank/amp 0 %.6f%s", (double)level,
                             random_below(seed, 4) == 0 ? "; /bank/amp -1 1" : "");

    bench_send_at(bench, (uint8_t)random_below(seed, BENCH_SENDERS),
                  frame / (double)BENCH_FRAMES_PER_MS, text);
    levels[frame] = level;
    free(text);
}

/* On each frame, the output is the level of the latest timetag; among equals, the last to come. */
TEST(random_bundles_sound_in_order_of_time_and_then_of_arrival)
{
    for (uint64_t take = 0; take < 20; take++) {
        struct bench *bench = bench_open();
        float levels[RANDOM_FRAMES] = {0}, level = 0;
        uint64_t seed = take, bundles = 0;

        bench_hold_rows(bench);
        for (uint32_t ms = 0; ms < RANDOM_MS; ms++) {
            for (uint32_t left = random_below(&seed, 8); left > 0; left--, bundles++)
                send_random_level(bench, &seed, ms, levels);
            bench_advance(bench, 1);
        }
        bench_advance(bench, 30);
        for (size_t frame = 0; frame < RANDOM_FRAMES; frame++) {
            level = levels[frame] > 0 ? levels[frame] : level;
            assert_float_equal(bench_sample(bench, frame), level, 1e-4F);
        }
        assert_int_equal(bench->control.counters.applied, 2 * bundles);
        bench_close(bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(untimed_messages_run_at_once_and_in_order),
        cmocka_unit_test(a_timetag_runs_just_ahead_of_its_time_and_acts_on_its_sample),
        cmocka_unit_test(an_inner_bundle_acts_no_earlier_than_the_one_around_it),
        cmocka_unit_test(a_step_of_the_wall_clock_moves_only_later_timetags),
        cmocka_unit_test(a_late_bundle_acts_at_once_and_counts_once),
        cmocka_unit_test(the_engine_counts_each_bundle_that_reaches_it_after_its_sample),
        cmocka_unit_test(a_timetag_beyond_the_limit_refuses_its_packet),
        cmocka_unit_test(a_bundle_that_does_not_fit_the_schedule_is_dropped_whole),
        cmocka_unit_test(
            a_clock_that_is_an_hour_ahead_is_reported_once_and_leaves_room_for_near_events),
        cmocka_unit_test(far_timetags_can_be_taken_as_now_while_near_ones_keep_their_time),
        cmocka_unit_test(the_schedule_is_bounded_in_bytes_too),
        cmocka_unit_test(one_bundle_cannot_ask_for_unbounded_work),
        cmocka_unit_test(calls_wait_for_an_engine_that_has_no_room_and_none_is_lost),
        cmocka_unit_test(a_pattern_is_a_message_to_each_address_that_it_matches),
        cmocka_unit_test(a_packet_with_too_many_patterns_is_refused_whole),
        cmocka_unit_test(a_bad_message_is_refused_to_its_sender_and_the_rest_of_its_bundle_acts),
        cmocka_unit_test(a_malformed_bundle_is_refused_whole),
        cmocka_unit_test(a_refusal_is_not_answered_with_a_refusal),
        cmocka_unit_test(panic_silences_and_drops_the_schedule_but_for_its_own_packet),
        cmocka_unit_test(
            sync_is_answered_when_the_engine_has_acted_and_does_not_wait_for_the_schedule),
        cmocka_unit_test(a_timed_sync_is_answered_after_its_sample),
        cmocka_unit_test(random_bundles_sound_in_order_of_time_and_then_of_arrival),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
