/* What ends with a connection, and what may pass or cancel the analysis of an upload. */
#include "tests/unit/dispatch_bench.h"

#include "control/synth/snapshot.h"

static bool has_left[BENCH_SENDERS];

static bool on_has_left(void *context, const struct peer *peer)
{
    (void)context;
    return has_left[peer->bytes[0]];
}

static bool on_has_calls_from(void *context, const struct peer *peer)
{
    const struct dispatcher *dispatcher = &((struct bench *)context)->dispatcher;

    return waiting_has_peer(&dispatcher->waiting, peer) ||
           dispatcher_has_scheduled(dispatcher, peer);
}

static void connect_all(struct bench *bench)
{
    memset(has_left, 0, sizeof has_left);
    bench->control.host.has_left = on_has_left;
    bench->control.host.has_calls_from = on_has_calls_from;
}

/* Does what the daemon does when it finds a connection closed. */
static void leave(struct bench *bench, uint8_t sender)
{
    has_left[sender] = true;
    tethers_release_ended(&bench->control);
    uploads_drop_abandoned(&bench->control);
    bench_run(bench);
}

/* Counts the notes that a key or a pedal holds. */
static int sounding(struct bench *bench)
{
    int count = 0;

    EACH_VOICE (slot, &bench->control.synth.ensemble.voices)
        count += slot->state >= VOICE_PEDALLED;
    return count;
}

static const struct playing *first_channel(const struct bench *bench)
{
    return &bench->control.synth.ensemble.channels[0].playing;
}

BENCH_TEST(every_way_of_playing_ends_with_a_tethered_connection_and_spares_the_others)
{
    connect_all(bench);
    bench_send(bench, 0, "/note/on 1 40 99; /voice/on 1 1 100 0.1");
    bench_send(bench, 1, "/connection/tether 1; /note/on 1 41 99; /voice/on 2 1 200 0.1");
    bench_send(bench, 2, "/connection/tether 1; /note/on 1 60 99; /voice/on 3 1 300 0.1");
    bench_send(bench, 2, "/midi 144 61 99 224 0 127; /midi/port 1 144 62 99");
    assert_int_equal(sounding(bench), 8);
    leave(bench, 2);
    assert_int_equal(sounding(bench), 4);
    assert_true(first_channel(bench)->bending.bend == 0);
    leave(bench, 0);
    assert_int_equal(sounding(bench), 4);
    leave(bench, 1);
    assert_int_equal(sounding(bench), 2);
    assert_int_equal(bench->control.tethers.count, 0);
}

BENCH_TEST(only_the_notes_between_on_and_off_are_tethered)
{
    connect_all(bench);
    bench_send(bench, 0, "/note/on 1 60 99; /connection/tether 1; /note/on 1 61 99");
    bench_send(bench, 0, "/connection/tether 0; /note/on 1 62 99");
    leave(bench, 0);
    assert_int_equal(sounding(bench), 2);
}

BENCH_TEST(each_pedal_belongs_to_the_client_that_moved_it_last)
{
    connect_all(bench);
    bench_send(bench, 0, "/connection/tether 1; /midi 176 64 127");
    bench_send(bench, 1, "/connection/tether 1; /midi 176 66 127");
    bench_send(bench, 2, "/midi 176 67 127; /note/on 1 60 99; /note/off 1 60");
    leave(bench, 1);
    assert_true(first_channel(bench)->controllers[CC_SOSTENUTO] == 0);
    assert_int_equal(sounding(bench), 1);
    leave(bench, 0);
    assert_int_equal(sounding(bench), 0);
    assert_true(first_channel(bench)->controllers[CC_SOFT] == 1);
}

BENCH_TEST(notes_that_are_scheduled_or_waiting_never_start_once_their_connection_has_ended)
{
    connect_all(bench);
    bench_send(bench, 0, "/connection/tether 1");
    bench_send_at(bench, 0, 50,
                  "/note/on 2 60 99; /voice/on 1 2 99 0.1; /midi 176 64 127 144 61 99 176 1 127; "
                  "/bank/amp 0 0.5");
    bench_send(bench, 1, "/patch/load 3 organ");
    bench_send(bench, 1, "/note/on 3 50 99");
    bench_send(bench, 1, "/connection/tether 1");
    bench_send(bench, 1, "/note/on 3 62 99");
    leave(bench, 0);
    leave(bench, 1);
    bench_finish_job(bench, 0);
    bench_advance(bench, 60);
    assert_int_equal(bench->control.synth.ensemble.voices.started, 1); /* the key 50 */
    assert_int_equal(bench->control.counters.dropped, 3);
    assert_true(first_channel(bench)->controllers[CC_SUSTAIN] == 0);
    assert_true(first_channel(bench)->controllers[1] == 1 && bench_amp(bench, 0) == 0.5);
}

BENCH_TEST(a_saved_state_leaves_tethered_notes_and_pedals_out)
{
    bench_send(bench, 0, "/connection/tether 1; /note/on 1 60 99; /midi 176 64 127");
    bench_send(bench, 1, "/note/on 1 61 99");

    struct snapshot *snapshot = snapshot_capture(&bench->control.synth);

    assert_int_equal(snapshot->note_count, 1);
    assert_true(snapshot->channels[0].playing.controllers[CC_SUSTAIN] == 0);
    snapshot_free(snapshot);
}

BENCH_TEST(tethers_are_limited_and_spent_ones_make_room)
{
    connect_all(bench);
    bench->is_script[0] = has_left[0] = true;
    for (int i = 0; i < 2 * MAX_TETHERS; i++)
        bench_send(bench, 0, "/connection/tether 1");
    assert_string_equal(bench_replies(bench, 0), "");
    bench->is_script[1] = true;
    for (int i = 0; i <= MAX_TETHERS; i++)
        bench_send(bench, 1, "/connection/tether 1");
    assert_true(bench_was_refused(bench, 1, "/connection/tether", "256 tethered connections"));
}

static void send_piece(struct bench *bench, uint8_t sender, const char *text)
{
    bench_send_packet(bench, sender, bench_with_blob(text, "four", 4));
}

BENCH_TEST(an_upload_ends_with_its_connection_or_after_a_long_pause)
{
    const struct upload *uploads = bench->control.uploads;

    connect_all(bench);
    send_piece(bench, 0, "/track/upload 0 0 99");
    send_piece(bench, 1, "/track/upload 1 0 99");
    leave(bench, 0);
    assert_true(!uploads[0].bytes.data && uploads[1].bytes.size == 4);
    bench->now.monotonic_ns += (UPLOAD_PAUSE_SECONDS + 1) * NS_PER_SECOND;
    bench_run(bench);
    uploads_drop_abandoned(&bench->control);
    assert_null(uploads[1].bytes.data);
}

BENCH_TEST(an_upload_outlasts_its_connection_while_pieces_of_it_wait)
{
    connect_all(bench);
    send_piece(bench, 0, "/track/upload 0 0 99");
    bench_send(bench, 0, "/patch/load 1 organ");
    bench_send(bench, 0, "/note/on 1 60 99");
    send_piece(bench, 0, "/track/upload 0 4 99");
    leave(bench, 0);
    bench_finish_job(bench, 0);
    assert_int_equal(bench->control.uploads[0].bytes.size, 8);
}

/* Gives slot 0 a sound of 60 s. Sender 0 then uploads a recording of a quarter second to it. */
static void begin_analysis(struct bench *bench)
{
    enum {
        HEADER_BYTES = 24,
        FRAMES = 2000
    };
    static const uint32_t header[] = {0x2E736E64, HEADER_BYTES, FRAMES, 2, 8000, 1}; /* 8-bit AU */
    uint8_t file[HEADER_BYTES + FRAMES];

    bench_upload(bench, 0, 0);
    bench_finish_job(bench, 0);
    bench_replies(bench, 0);
    for (size_t i = 0; i < COUNT_OF(header); i++)
        write_be32(file + 4 * i, header[i]);
    for (int i = 0; i < FRAMES; i++)
        file[HEADER_BYTES + i] = (uint8_t)lround(60 * sin(0.4 * i));
    bench_send_packet(bench, 0, bench_with_blob("/track/upload 0 0 2024", file, sizeof file));
}

static struct player_values slot_values(const struct bench *bench)
{
    return players_values(&bench->control.synth.players, 0);
}

static bool has_new_sound(const struct bench *bench)
{
    const struct track_set *set = bench->control.synth.players.slots[0].tracks.set;

    return set && set->duration < 1;
}

BENCH_TEST(what_follows_an_upload_at_once_is_for_the_new_sound)
{
    begin_analysis(bench);
    bench_send(bench, 0, "/track/play 0");
    bench_send(bench, 0, "/track/get 0 playing");
    bench_advance(bench, 300);
    assert_false(slot_values(bench).playing);
    bench_finish_job(bench, 0);
    assert_true(has_new_sound(bench));
    assert_string_equal(bench_replies(bench, 0), "/done /track/upload\n/track/value 0 playing 1\n");
}

BENCH_TEST(the_old_sound_is_played_during_an_analysis_and_the_new_one_takes_over)
{
    begin_analysis(bench);
    bench->control.counters = (struct counters){0};
    bench_send(bench, 1, "/track/set 0 gain 0.5; /track/play 0; /track/get 0 duration");
    assert_string_equal(bench_replies(bench, 1), "/track/value 0 duration 60\n");
    assert_true(slot_values(bench).playing && slot_values(bench).gain == 0.5);
    bench_send(bench, 0, "/track/stop 0");
    assert_false(slot_values(bench).playing);
    bench_advance(bench, 300);
    bench_send(bench, 0, "/track/play 0");
    assert_true(slot_values(bench).playing);
    bench_finish_job(bench, 0);
    assert_true(has_new_sound(bench) && slot_values(bench).playing);
    assert_int_equal(bench->control.counters.applied, 5);
}

BENCH_TEST(a_query_does_not_pass_its_senders_own_load)
{
    begin_analysis(bench);
    bench_send(bench, 1, "/track/load 0 missing");
    bench_send(bench, 1, "/track/get 0 duration");
    assert_string_equal(bench_replies(bench, 1), "");
}

TEST(an_analysis_is_cancelled_only_by_what_would_throw_its_result_away)
{
    static const struct {
        const char *first, *second;
        bool cancels;
    } cases[] = {
        {"/track/play 0", "/track/clear 0", true},  {"/track/play 0", "/state/load s", true},
        {"/track/play 0", "/track/clear 1", false}, {"/state/save s", "/track/clear 0", false},
        {"/state/save s", "/state/load s", false},  {"/track/clear 0", "/state/save s", true},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bench *bench = bench_open();

        begin_analysis(bench);
        bench_send(bench, 1, cases[i].first);
        bench_send(bench, 1, cases[i].second);
        bench_finish_job(bench, 0);
        assert_string_equal(bench_replies(bench, 0),
                            cases[i].cancels
                                ? "/fail /track/upload \"upload: the analysis was cancelled\"\n"
                                : "/done /track/upload\n");
        bench_finish_all_jobs(bench);
        begin_analysis(bench);
        bench_finish_job(bench, 0);
        assert_true(has_new_sound(bench));
        bench_close(bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            every_way_of_playing_ends_with_a_tethered_connection_and_spares_the_others),
        cmocka_unit_test(only_the_notes_between_on_and_off_are_tethered),
        cmocka_unit_test(each_pedal_belongs_to_the_client_that_moved_it_last),
        cmocka_unit_test(
            notes_that_are_scheduled_or_waiting_never_start_once_their_connection_has_ended),
        cmocka_unit_test(a_saved_state_leaves_tethered_notes_and_pedals_out),
        cmocka_unit_test(tethers_are_limited_and_spent_ones_make_room),
        cmocka_unit_test(an_upload_ends_with_its_connection_or_after_a_long_pause),
        cmocka_unit_test(an_upload_outlasts_its_connection_while_pieces_of_it_wait),
        cmocka_unit_test(what_follows_an_upload_at_once_is_for_the_new_sound),
        cmocka_unit_test(the_old_sound_is_played_during_an_analysis_and_the_new_one_takes_over),
        cmocka_unit_test(a_query_does_not_pass_its_senders_own_load),
        cmocka_unit_test(an_analysis_is_cancelled_only_by_what_would_throw_its_result_away),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
