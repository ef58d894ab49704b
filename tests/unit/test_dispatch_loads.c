/* What waits for a file to load, what does not, and what happens when a load fails. */
#include "tests/unit/dispatch_bench.h"

static const struct patch *patch_of(const struct bench *bench, uint32_t channel)
{
    return bench->control.synth.ensemble.channels[channel - 1].patch;
}

static uint32_t slots_playing(const struct bench *bench)
{
    return players_playing(&bench->control.synth.players);
}

BENCH_TEST(a_change_to_a_patch_waits_for_the_load_before_it)
{
    bench_send(bench, 1, "/patch/load 1 organ");
    bench_send(bench, 1, "/patch/set 1 patch.gain 0.125");
    bench_send(bench, 1, "/patch/get 1 patch.gain");
    bench_send(bench, 1, "/sync 1");
    bench_advance(bench, 100);
    assert_string_equal(bench_replies(bench, 1), "");
    bench_finish_job(bench, 0);
    bench_advance(bench, 1);
    assert_string_equal(bench_replies(bench, 1),
                        "/done /patch/load\n/patch/value 1 patch.gain 0.125\n/synced 1\n");
}

BENCH_TEST(a_failed_load_is_refused_changes_nothing_and_lets_later_calls_run)
{
    static const char *const loads[][2] = {
        {"/patch/load", "1 missing"}, {"/table/load", "0 missing"}, {"/track/load", "0 missing"},
        {"/tuning/load", "missing"},  {"/state/load", "missing"},
    };
    const struct patch *patch = patch_of(bench, 1);

    bench_send(bench, 0, "/bank/amp 0 0.5");
    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        char *load = format_text("%s %s", loads[i][0], loads[i][1]);

        bench_send(bench, 1, load);
        bench_send(bench, 1, "/sync 1");
        bench_finish_job(bench, 0);
        assert_true(bench_was_refused(bench, 1, loads[i][0], "missing"));
        bench_advance(bench, 1);
        assert_string_equal(bench_replies(bench, 1), "/synced 1\n");
        free(load);
    }
    assert_true(patch_of(bench, 1) == patch && bench_amp(bench, 0) == 0.5);
    assert_int_equal(bench->control.counters.rejected, COUNT_OF(loads));
    assert_int_equal(bench->control.counters.applied, 1 + COUNT_OF(loads));
}

BENCH_TEST(a_bundle_around_a_quick_load_acts_on_one_sample)
{
    bench_hold_rows(bench);
    bench_send(bench, 0, "/bank/amp 0 0.5; /patch/load 1 organ; /bank/amp 1 -0.5");
    bench_advance(bench, 10);
    bench_finish_job(bench, 0);
    bench_advance(bench, 10);
    assert_true(bench_amp(bench, 1) == -0.5);
    for (size_t frame = 0; frame < 160; frame++)
        assert_float_equal(bench_sample(bench, frame), 0, 1e-4F);
}

BENCH_TEST(a_timed_bundle_keeps_its_sample_if_its_load_ends_in_time)
{
    bench_hold_rows(bench);
    bench_send_at(bench, 0, 20, "/bank/amp 0 0.5; /patch/load 1 organ; /bank/amp 1 0.25");
    bench_advance(bench, 18);
    bench_finish_job(bench, 0);
    bench_advance(bench, 10);
    assert_float_equal(bench_sample(bench, 159), 0, 1e-4F);
    assert_float_equal(bench_sample(bench, 160), 0.75F, 1e-4F);
}

BENCH_TEST(the_rest_of_a_bundle_waits_for_a_track_load_in_it_and_acts_even_if_that_fails)
{
    bench_send(bench, 0, "/track/load 0 missing; /bank/amp 0 1");
    bench_advance(bench, 10);
    assert_true(bench_amp(bench, 0) == 0);
    bench_finish_job(bench, 0);
    assert_true(bench_amp(bench, 0) == 1);
}

BENCH_TEST(a_track_load_holds_up_its_own_slot_and_nothing_of_other_senders)
{
    bench_upload(bench, 0, 0);
    bench_send(bench, 0, "/track/play 0");
    bench_send(bench, 0, "/track/get 0 playing");
    bench_send(bench, 0, "/sync 1");
    bench_send(bench, 1, "/bank/amp 0 1; /track/get 1 playing; /sync 2");
    bench_advance(bench, 100);
    assert_string_equal(bench_replies(bench, 0), "");
    assert_string_equal(bench_replies(bench, 1), "/track/value 1 playing 0\n/synced 2\n");
    bench_finish_job(bench, 0);
    bench_advance(bench, 1);
    assert_string_equal(bench_replies(bench, 0),
                        "/done /track/upload\n/track/value 0 playing 1\n/synced 1\n");
}

BENCH_TEST(a_failed_track_load_leaves_the_slot_playing)
{
    bench_upload(bench, 0, 0);
    bench_finish_job(bench, 0);
    bench_send(bench, 0, "/track/play 0");
    bench_send(bench, 1, "/track/load 0 missing");
    bench_finish_job(bench, 0);
    assert_true(bench_was_refused(bench, 1, "/track/load", "missing"));
    assert_int_equal(slots_playing(bench), 1);
}

BENCH_TEST(panic_cancels_a_start_that_waits_for_its_tracks_and_keeps_other_changes)
{
    bench_upload(bench, 0, 0);
    bench_send(bench, 0, "/track/play 0");
    bench_send(bench, 0, "/track/set 0 gain 0.5");
    bench_send(bench, 1, "/panic");
    bench_finish_job(bench, 0);
    assert_int_equal(slots_playing(bench), 0);
    assert_true(players_values(&bench->control.synth.players, 0).gain == 0.5);
    assert_int_equal(bench->control.counters.dropped, 1);
}

BENCH_TEST(a_state_is_saved_only_after_the_loads_before_it)
{
    bench_upload(bench, 0, 0);
    bench_send(bench, 0, "/state/save s");
    assert_int_equal(bench_job_count(bench), 1);
    bench_finish_job(bench, 0);
    assert_string_equal(bench_replies(bench, 0), "/done /track/upload\n");
    bench_finish_job(bench, 0);
    assert_true(bench_was_refused(bench, 0, "/state/save", "no folder to save in"));
}

BENCH_TEST(a_bundle_around_a_slow_load_acts_whole_when_it_ends_while_others_go_on)
{
    bench_establish(bench, 1);
    bench_hold_rows(bench);
    bench_send(bench, 0,
               "/bank/amp 0 0.5; /patch/load 1 organ; /patch/load 2 bell; /bank/amp 1 -0.5");
    assert_int_equal(bench_job_count(bench), 2);
    bench_send(bench, 1, "/bank/amp 2 0.25");
    bench_advance(bench, 100);
    bench_finish_job(bench, 1);
    bench_advance(bench, 100);
    assert_string_equal(bench_replies(bench, 0), "");
    bench_finish_job(bench, 0);
    bench_advance(bench, 10);
    assert_string_equal(bench_replies(bench, 0), "/done /patch/load\n/done /patch/load\n");
    assert_true(bench_amp(bench, 0) == 0.5 && bench_amp(bench, 1) == -0.5);
    for (size_t frame = 0; frame < 210 * (size_t)BENCH_FRAMES_PER_MS; frame++)
        assert_float_equal(bench_sample(bench, frame), 0.25F, 1e-4F);
}

BENCH_TEST(a_timed_bundle_whose_load_ends_too_late_is_counted)
{
    bench_send_at(bench, 0, 20, "/patch/load 1 organ; /bank/amp 1 0.25");
    bench_advance(bench, 50);
    bench_finish_job(bench, 0);
    bench_advance(bench, 2);
    assert_int_equal(link_stats(&bench->control.synth.link).late, 1);
}

BENCH_TEST(a_sync_waits_for_the_loads_before_it_and_holds_nothing_up)
{
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/sync 1");
    bench_send(bench, 0, "/patch/load 2 organ");
    bench_send(bench, 0, "/sync 2");
    bench_send(bench, 0, "/patch/load 3 organ");
    bench_send(bench, 0, "/bank/amp 0 1");
    assert_true(bench_amp(bench, 0) == 1);
    bench_finish_job(bench, 1);
    bench_advance(bench, 200);
    assert_string_equal(bench_replies(bench, 0), "/done /patch/load\n");
    bench_finish_job(bench, 0);
    bench_advance(bench, 2);
    assert_string_equal(bench_replies(bench, 0), "/done /patch/load\n/synced 1\n/synced 2\n");
}

BENCH_TEST(quick_loads_are_answered_in_order_and_a_slow_one_is_overtaken)
{
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/patch/load 2 missing");
    bench_finish_job(bench, 1);
    assert_int_equal(bench->due_ns, bench->now.monotonic_ns + 200 * NS_PER_MS);
    bench_advance(bench, 199);
    bench_finish_job(bench, 0);
    assert_non_null(strstr(bench_replies(bench, 0), "/done /patch/load\n/fail /patch/load"));

    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/bank/get 0");
    assert_int_equal(bench->due_ns, bench->now.monotonic_ns + 200 * NS_PER_MS);
    bench_advance(bench, 199);
    assert_string_equal(bench_replies(bench, 0), "");
    bench_advance(bench, 1);
    assert_non_null(strstr(bench_replies(bench, 0), "/bank/row"));
    bench_send(bench, 0, "/patch/load 2 missing");
    bench_finish_job(bench, 1);
    assert_true(bench_was_refused(bench, 0, "/patch/load", "missing"));
}

BENCH_TEST(a_load_past_the_limit_waits_for_another_to_end)
{
    for (int slot = 0; slot <= MAX_LOADS; slot++) {
        char *text = format_text("/table/load %d missing", slot);

        bench_send(bench, 0, text);
        free(text);
    }
    assert_int_equal(bench_job_count(bench), MAX_LOADS);
    bench_finish_job(bench, 0);
    assert_int_equal(bench_job_count(bench), MAX_LOADS);
    bench_finish_all_jobs(bench);
    assert_int_equal(bench->control.counters.rejected, MAX_LOADS + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_change_to_a_patch_waits_for_the_load_before_it),
        cmocka_unit_test(a_failed_load_is_refused_changes_nothing_and_lets_later_calls_run),
        cmocka_unit_test(a_bundle_around_a_quick_load_acts_on_one_sample),
        cmocka_unit_test(a_timed_bundle_keeps_its_sample_if_its_load_ends_in_time),
        cmocka_unit_test(
            the_rest_of_a_bundle_waits_for_a_track_load_in_it_and_acts_even_if_that_fails),
        cmocka_unit_test(a_track_load_holds_up_its_own_slot_and_nothing_of_other_senders),
        cmocka_unit_test(a_failed_track_load_leaves_the_slot_playing),
        cmocka_unit_test(panic_cancels_a_start_that_waits_for_its_tracks_and_keeps_other_changes),
        cmocka_unit_test(a_state_is_saved_only_after_the_loads_before_it),
        cmocka_unit_test(a_bundle_around_a_slow_load_acts_whole_when_it_ends_while_others_go_on),
        cmocka_unit_test(a_timed_bundle_whose_load_ends_too_late_is_counted),
        cmocka_unit_test(a_sync_waits_for_the_loads_before_it_and_holds_nothing_up),
        cmocka_unit_test(quick_loads_are_answered_in_order_and_a_slow_one_is_overtaken),
        cmocka_unit_test(a_load_past_the_limit_waits_for_another_to_end),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
