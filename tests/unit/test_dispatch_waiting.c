/* Who waits behind whom while a file loads, what never waits, and the limits of waiting. */
#include "tests/unit/dispatch_bench.h"

static size_t held_notes(struct bench *bench)
{
    size_t count = 0;

    EACH_VOICE (slot, &bench->control.synth.ensemble.voices)
        count += slot->state >= VOICE_PEDALLED;
    return count;
}

static size_t waiting(const struct bench *bench)
{
    return dispatcher_status(&bench->dispatcher).waiting;
}

/* Whether a message waits, when it comes from another host while a load is under way. */
static bool waits_for(const char *load, const char *message)
{
    struct bench *bench = bench_open();

    bench->hosts[1] = 1;
    bench_send(bench, 0, load);
    bench_send(bench, 1, message);

    const bool waits = waiting(bench) > 0;

    bench_finish_all_jobs(bench);
    assert_int_equal(waiting(bench), 0);
    bench_close(bench);
    return waits;
}

TEST(a_message_waits_for_a_load_of_what_it_addresses_and_for_no_other)
{
    static const char *const loads[] = {
        "/patch/load 1 organ", "/patch/set 1 track.file x",
        "/patch/load 0 organ", "/track/load 1 x",
        "/table/load 1 x",     "/tuning/load x",
        "/state/load x",       "/state/save x",
        "/patch/save 1 x",
    };
    /* There is a character for each load above, which is W where the message waits. */
    static const char *const messages[][2] = {
        {"WWW..WW..", "/note/on 1 60 99"},
        {"..W..WW..", "/note/on 2 60 99"},
        {"WWW...W..", "/voice/on 7 1 99 1"},
        {"......W..", "/voice/set 7 amp 0"},
        {"WWW..WW..", "/midi 144 60 99"},
        {"..W...W..", "/midi 177 1 99"},
        {"..W...W..", "/midi/hold 2 60 99"},
        {"WWW...W..", "/patch/describe 0"},
        {"..W...W.W", "/patch/load 2 bell"},
        {"..W...W.W", "/patch/load 2 x.ini"},
        {"..W...W.W", "/patch/set 2 layers.1 y"},
        {"WWW...W.W", "/patch/save 2 y"},
        {"..W...W.W", "/midi 193 5"},
        {"WWW..WW.W", "/midi 255"},
        {"WWW..WW.W", "/midi 240 126 127 9 1 247"},
        {"WWW..WW.W", "/midi 240 127 127 4 1 0 64 247"},
        {"WWW..WW.W", "/midi 191 101 0 100 6 6 3"},
        {"..W...W..", "/midi 191 99 0 98 6 6 3"},
        {"WWW..WW.W", "/midi/port 1 177 1 99"},
        {"WWW..WW.W", "/midi/undo"},
        {".....WW..", "/midi 240 127 127 8 2 0 1 60 61 0 0 247"},
        {".........", "/midi 240 125 1 2 3 4 247"},
        {"...W..W..", "/track/set 1 gain 2"},
        {"......W..", "/track/load 2 y"},
        {"....W.W..", "/bank/table 0 -1 1"},
        {"......W..", "/table/set 2 0 1"},
        {".....WW..", "/tuning/reset"},
        {"......W..", "/bank/amp 0 1"},
        {"......W..", "/output/gain 1"},
        {"WWWWWWW..", "/state/save y"},
        {".......WW", "/library/list patch"},
        {".........", "/note/off 1 60"},
        {".........", "/voice/off 7"},
        {".........", "/panic"},
        {".........", "/status"},
        {".........", "/sync 1"},
        {".........", "/voice/list"},
    };

    size_t wrong = 0;

    for (size_t m = 0; m < COUNT_OF(messages); m++) {
        for (size_t i = 0; i < COUNT_OF(loads); i++) {
            /* A state may bring the note back, so a release stays to run again after it. */
            const bool repeats = strstr(messages[m][1], "/off") && strstr(loads[i], "/state/load");

            if (waits_for(loads[i], messages[m][1]) != (messages[m][0][i] == 'W' || repeats)) {
                print_error("%s, during %s\n", messages[m][1], loads[i]);
                wrong++;
            }
        }
    }
    assert_int_equal(wrong, 0);
}

BENCH_TEST(a_member_of_a_zone_waits_for_the_patch_of_its_manager)
{
    ensemble_set_zone(&bench->control.synth.ensemble, 0, 3);
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 1, "/note/on 3 60 99");
    bench_send(bench, 2, "/note/on 5 60 99");
    assert_int_equal(held_notes(bench), 1);
}

BENCH_TEST(a_save_overtakes_a_slow_load_of_another_name)
{
    bench_send(bench, 0, "/patch/load 1 organ");
    bench->hosts[2] = 1;
    bench_send(bench, 1, "/patch/save 2 other");
    bench_send(bench, 2, "/patch/save 3 organ");
    assert_int_equal(bench->due_ns, bench->now.monotonic_ns + 200 * NS_PER_MS);
    bench_advance(bench, 199);
    assert_int_equal(waiting(bench), 2);
    bench_advance(bench, 1);
    bench_finish_job(bench, 1);
    assert_true(bench_was_refused(bench, 1, "/patch/save", "no folder to save in"));
    assert_int_equal(waiting(bench), 1);
}

BENCH_TEST(a_socket_keeps_its_order_and_holds_up_no_other)
{
    bench_establish(bench, 0);
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/note/on 1 60 99");
    bench_send(bench, 0, "/bank/amp 0 0.5");
    bench_send(bench, 1, "/bank/amp 0 0.25");
    assert_true(bench_amp(bench, 0) == 0.25);
    bench_finish_job(bench, 0);
    assert_true(bench_amp(bench, 0) == 0.5);
}

BENCH_TEST(a_message_that_waits_for_its_slot_holds_up_only_sync)
{
    bench_upload(bench, 0, 0);
    bench_send(bench, 1, "/track/get 0 tracks");
    bench_send(bench, 1, "/sync 1");
    bench_send(bench, 1, "/track/get 1 tracks");
    bench_advance(bench, 2);
    assert_string_equal(bench_replies(bench, 1), "/track/value 1 tracks 0\n");
    bench_finish_job(bench, 0);
    bench_advance(bench, 2);
    assert_string_equal(bench_replies(bench, 1), "/track/value 0 tracks 1\n/synced 1\n");
}

BENCH_TEST(a_script_keeps_its_order_on_each_target_and_holds_up_no_stream)
{
    bench->is_script[0] = bench->is_script[3] = true;
    bench->hosts[3] = 1;
    bench_establish(bench, 1);
    bench_upload(bench, 0, 0);
    bench_send(bench, 0, "/state/save s");
    bench_send(bench, 0, "/bank/amp 0 1");
    bench_send(bench, 1, "/bank/amp 1 1");
    bench_send(bench, 3, "/bank/amp 3 1");
    assert_true(bench_amp(bench, 0) == 0 && bench_amp(bench, 1) == 1 && bench_amp(bench, 3) == 1);

    /* A stream that starts only now looks like the script at first. */
    for (int i = 0; i < SCRIPT_PACKETS; i++)
        bench_send(bench, 2, "/bank/amp 2 1");
    assert_true(bench_amp(bench, 2) == 0);
    bench_send(bench, 2, "/bank/amp 2 1");
    assert_true(bench_amp(bench, 2) == 1 && bench_amp(bench, 0) == 0);
    bench_finish_job(bench, 0);
    assert_true(bench_amp(bench, 0) == 1);
}

TEST(every_kind_of_release_acts_at_once_even_behind_its_own_sender)
{
    static const char *const notes[][2] = {
        {"/note/on 1 60 99", "/note/off 1 60"},
        {"/note/on 1 60 99", "/note/on 1 60 0"},
        {"/note/on 1 60 99", "/note/on 1 70 99; /note/off 1 60"},
        {"/voice/on 7 1 440 1", "/voice/off 7"},
        {"/midi 144 60 99", "/midi 60 0"},
        {"/midi/port 1 144 60 99", "/midi/port 1 128 60 0"},
        {"/midi 144 60 99", "/midi 144 70 99 128 60 0"},
        {"/midi 144 60 99", "/midi 176 123 0"},
        {"/midi 144 60 99", "/midi 255"},
        {"/midi/port 1 144 60 99", "/midi/port 1 255"},
        {"/midi 144 60 99", "/midi 240 67 16 76 0 0 126 0 247"},
        {"/midi 176 64 127 144 60 99 60 0", "/midi 176 64 0"},
    };

    for (size_t i = 0; i < COUNT_OF(notes); i++) {
        struct bench *bench = bench_open();

        bench_send(bench, 0, notes[i][0]);
        bench_send(bench, 0, "/patch/load 1 organ");
        bench_send(bench, 0, "/patch/set 1 patch.gain 0.5");
        assert_int_equal(held_notes(bench), 1);
        bench_send(bench, 0, notes[i][1]);
        assert_int_equal(held_notes(bench), 0);
        bench_finish_job(bench, 0);
        assert_int_equal(held_notes(bench), strstr(notes[i][1], " 70 ") != NULL);
        assert_int_equal(bench->control.counters.applied, 4 + text_count(notes[i][1], ';'));
        bench_close(bench);
    }
}

BENCH_TEST(a_release_ends_both_the_note_that_sounds_and_the_one_that_waits)
{
    bench_send(bench, 0, "/note/on 1 60 99");
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/note/on 1 60 99");
    bench_send(bench, 1, "/note/off 1 60");
    bench_send(bench, 1, "/bank/amp 0 1");
    assert_true(held_notes(bench) == 0 && bench_amp(bench, 0) == 1);
    bench_finish_job(bench, 0);
    assert_int_equal(held_notes(bench), 0);
    assert_int_equal(bench->control.counters.applied, 5);
}

BENCH_TEST(midi_that_waits_leaves_the_running_status_of_later_bytes_alone)
{
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/midi 144 60");
    bench_send(bench, 0, "/midi 99 62 99");
    bench_send(bench, 1, "/midi 145 64");
    bench_finish_job(bench, 0);
    bench_send(bench, 1, "/midi 99");
    bench_send(bench, 2, "/midi 176 123 0");
    assert_int_equal(bench->control.synth.ensemble.voices.started, 3);
    assert_int_equal(held_notes(bench), 1);
}

BENCH_TEST(panic_and_status_overtake_their_sender_and_what_waited_stays_silent)
{
    bench_send(bench, 0, "/note/on 2 60 99");
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/note/on 1 60 99; /voice/on 7 1 440 1; /midi 144 62 99 176 64 127 7 0");
    bench_send(bench, 0, "/bank/set 0 440 1");
    bench_send(bench, 0, "/status");
    assert_non_null(strstr(bench_replies(bench, 0), "loading 1 waiting 6"));
    bench_send(bench, 0, "/panic; /note/on 1 72 99");
    assert_int_equal(held_notes(bench), 0);
    bench_finish_job(bench, 0);

    const struct synth *synth = &bench->control.synth;
    const double *controllers = synth->ensemble.channels[0].playing.controllers;

    assert_true(synth->ensemble.voices.started == 2 && held_notes(bench) == 1);
    assert_true(controllers[CC_SUSTAIN] == 0 && controllers[CC_VOLUME] == 0);
    assert_true(synth->rows.values[0].freq_hz == 440 && bench_amp(bench, 0) == 0);
    assert_int_equal(bench->control.counters.dropped, 2);
}

BENCH_TEST(a_status_with_a_timetag_keeps_its_place_even_if_it_is_late)
{
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/note/on 1 60 99");
    bench_send_at(bench, 0, -10, "/status");
    bench_send_at(bench, 0, 10, "/status");
    bench_advance(bench, 20);
    assert_string_equal(bench_replies(bench, 0), "");
    bench_finish_job(bench, 0);
    assert_int_equal(text_count(bench_replies(bench, 0), '\n'), 3);
}

BENCH_TEST(a_stream_that_has_to_wait_takes_no_more_room_and_loses_nothing)
{
    bench_establish(bench, 1);
    bench_send(bench, 0, "/state/load missing");
    bench_send(bench, 1, "/bank/amp 0 0.125");
    bench_send(bench, 1, "/bank/get 0");
    for (int i = 0; i < MAX_WAITING; i++)
        bench_send(bench, 1, i % 2 ? "/bank/amp 0 0.5; /bank/freq 0 99" : "/bank/amp 0 1 1");
    assert_int_equal(waiting(bench), 5);
    bench_finish_job(bench, 0);
    assert_non_null(strstr(bench_replies(bench, 1), "/bank/row 0 0 0.125"));
    assert_true(bench_amp(bench, 0) == 0.5 && bench_amp(bench, 1) == 1);
    assert_int_equal(bench->control.counters.applied, 2 + MAX_WAITING / 2 * 3);
    assert_int_equal(bench->control.counters.dropped, 0);
}

BENCH_TEST(past_the_limit_messages_are_refused_but_no_note_is_left_hanging)
{
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/note/on 1 60 99");
    bench_send_packet(bench, 0, bench_bundle(TIMETAG_NOW, "/bank/smoothing 0", MAX_WAITING - 1));
    bench_send(bench, 0, "/note/on 1 62 99");
    assert_true(bench_was_refused(bench, 0, "/note/on", "too many messages are waiting"));
    bench_send(bench, 0, "/note/off 1 60");
    bench_send(bench, 1, "/note/on 2 60 99");
    bench_finish_job(bench, 0);
    assert_string_equal(bench_replies(bench, 0), "/done /patch/load\n");
    assert_true(held_notes(bench) == 1 && waiting(bench) == 0);
    assert_int_equal(bench->control.counters.dropped, 1);
}

BENCH_TEST(what_waits_is_bounded_in_bytes_too)
{
    static const float samples[1 << 16];
    const size_t most =
        waiting_bytes_limit(&bench->settings) / (COUNT_OF(samples) * sizeof(double));

    bench_send(bench, 0, "/table/load 0 missing");
    for (size_t i = 0; i <= most; i++)
        bench_send_packet(bench, 1, bench_with_blob("/table/set 0", samples, sizeof samples));
    assert_non_null(strstr(bench_replies(bench, 1), "too many messages are waiting"));
    assert_in_range(waiting(bench), most - 1, most);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_waits_for_a_load_of_what_it_addresses_and_for_no_other),
        cmocka_unit_test(a_member_of_a_zone_waits_for_the_patch_of_its_manager),
        cmocka_unit_test(a_save_overtakes_a_slow_load_of_another_name),
        cmocka_unit_test(a_socket_keeps_its_order_and_holds_up_no_other),
        cmocka_unit_test(a_message_that_waits_for_its_slot_holds_up_only_sync),
        cmocka_unit_test(a_script_keeps_its_order_on_each_target_and_holds_up_no_stream),
        cmocka_unit_test(every_kind_of_release_acts_at_once_even_behind_its_own_sender),
        cmocka_unit_test(a_release_ends_both_the_note_that_sounds_and_the_one_that_waits),
        cmocka_unit_test(midi_that_waits_leaves_the_running_status_of_later_bytes_alone),
        cmocka_unit_test(panic_and_status_overtake_their_sender_and_what_waited_stays_silent),
        cmocka_unit_test(a_status_with_a_timetag_keeps_its_place_even_if_it_is_late),
        cmocka_unit_test(a_stream_that_has_to_wait_takes_no_more_room_and_loses_nothing),
        cmocka_unit_test(past_the_limit_messages_are_refused_but_no_note_is_left_hanging),
        cmocka_unit_test(what_waits_is_bounded_in_bytes_too),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
