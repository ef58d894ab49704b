/* Which notes get a voice and which lose one: stealing, limits, mono and legato. */
#include "tests/unit/synth_bench.h"

enum {
    FADE_FRAMES = BENCH_RATE / 200 /* 5 ms */
};

BENCH_TEST(a_note_starts_on_its_frame_and_ends_after_its_release)
{
    bench_wait(bench, 1);
    SEND(bench, ON_AT(0, 60, 64));
    assert_fates(bench, "O");
    assert_key(bench, 0, 60);
    assert_value(bench, 0, VOICE_GAIN, pow(64.0 / 127, 2));
    assert_int_equal(bench_note(bench, 0).start, BENCH_RATE);
    bench_wait(bench, 1);
    SEND(bench, OFF(1, 60), OFF(0, 61));
    assert_fates(bench, "O");
    SEND(bench, ON_AT(0, 60, 0));
    assert_fates(bench, "r");
    assert_int_equal(bench_note(bench, 0).end, 2 * BENCH_RATE + BENCH_RATE / 10);
    assert_int_equal(voice_allocator_end(&bench->synth.ensemble.voices), bench->notes[0].end);
}

BENCH_TEST(a_note_lasts_as_long_as_its_slowest_partial)
{
    bench_set(bench, 0, "partials.2", "2 0.5 release 3");
    SEND(bench, ON(0, 60), OFF(0, 60));
    assert_int_equal(bench_note(bench, 0).end, 3 * BENCH_RATE);
}

BENCH_TEST(stealing_takes_released_then_pedalled_then_held_notes_oldest_first)
{
    static const char *const after[] = {"OOOOxrO",    "OOOOxxOO",    "OOxOxxOOO",
                                        "OOxxxxOOOO", "xOxxxxOOOOO", "xxxxxxOOOOOO"};

    bench_reopen(bench, 6);
    bench_set(bench, 2, "envelope.release", "60");
    SEND(bench, ON(0, 60), ON(0, 61), CC(1, 64, 127), ON(1, 62), ON(1, 63), ON(2, 64), ON(2, 65));
    SEND(bench, OFF(2, 65), OFF(2, 64), OFF(1, 63), OFF(1, 62));
    assert_fates(bench, "OOOOrr");
    for (size_t i = 0; i < COUNT_OF(after); i++) {
        bench_wait(bench, 0.1);
        SEND(bench, ON(0, (uint8_t)(70 + i)));
        assert_fates(bench, after[i]);
    }
}

BENCH_TEST(a_stolen_note_fades_while_the_new_one_starts_on_another_voice)
{
    bench_reopen(bench, 1);
    SEND(bench, ON(0, 60));
    bench_wait(bench, 1);
    SEND(bench, ON(0, 62));
    assert_int_equal(bench_note(bench, 0).end, BENCH_RATE + FADE_FRAMES);
    assert_int_equal(bench_note(bench, 1).start, BENCH_RATE);
    assert_int_not_equal(bench_note(bench, 0).voice, bench_note(bench, 1).voice);
    SEND(bench, OFF(0, 60));
    assert_fates(bench, "xO");
}

BENCH_TEST(a_note_counts_towards_the_limit_until_its_release_is_over)
{
    for (int is_over = 0; is_over < 2; is_over++) {
        bench_reopen(bench, 2);
        SEND(bench, ON(0, 60), ON(0, 62), OFF(0, 62));
        bench_wait(bench, is_over ? 0.1 : 0.1 - 1.0 / BENCH_RATE);
        SEND(bench, ON(0, 64));
        assert_fates(bench, is_over ? "OrO" : "OxO");
    }
}

BENCH_TEST(a_burst_on_one_frame_leaves_the_last_notes_and_spares_fades)
{
    bench_reopen(bench, 4);
    SEND(bench, ON(0, 10));
    bench_wait(bench, 1);
    for (uint8_t key = 20; key < 120; key++)
        SEND(bench, ON(0, key));
    assert_int_equal(bench_count(bench, FATE_ON), 4);
    assert_int_equal(bench_keys_on(bench), UINT64_C(0xF) << (116 - 60));
    for (size_t i = 1; i < bench->note_count; i++)
        assert_int_not_equal(bench->notes[i].voice, bench->notes[0].voice);
}

BENCH_TEST(unison_copies_divide_the_rows_of_a_voice)
{
    bench_set(bench, 0, "spectrum.shape", "saw");
    SEND(bench, ON(0, 60));
    bench_set(bench, 0, "unison.voices", "3");
    SEND(bench, ON(0, 62));
    assert_int_equal(bench_note(bench, 0).partials, BENCH_ROWS);
    assert_int_equal(bench_note(bench, 1).partials, BENCH_ROWS / 3);
    assert_int_equal(bench_note(bench, 1).copies, 3);
    assert_value(bench, 1, VOICE_GAIN, 1 / sqrt(3));
}

BENCH_TEST(a_voice_is_sent_nothing_that_it_already_has)
{
    SEND(bench, ON(0, 60), CC(0, 7, 100), BEND(0, 100));
    assert_int_equal(bench->commands, 3);
    SEND(bench, CC(0, 7, 100), BEND(0, 100), CC(1, 7, 0), CC(0, 3, 99));
    assert_int_equal(bench->commands, 3);
}

BENCH_TEST(notes_with_an_id_are_polyphonic_and_an_id_has_one_note)
{
    struct ensemble *ensemble = &bench->synth.ensemble;
    struct note note = {.has_id = true, .id = 1, .freq_hz = 440, .amp = 0.5, .timbre = -1};

    bench_set(bench, 0, "patch.mode", "mono");
    keyboard_start(ensemble, &note);
    note.id = 2;
    keyboard_start(ensemble, &note);
    SEND(bench, ON(0, 69), OFF(0, 69));
    assert_fates(bench, "OOr");
    assert_key(bench, 0, 69);
    assert_value(bench, 0, VOICE_GAIN, 0.5);
    keyboard_start(ensemble, &note);
    assert_fates(bench, "OrrO");
    keyboard_stop(ensemble, 2);
    assert_fates(bench, "Orrr");
}

BENCH_TEST(mono_starts_each_note_anew_and_returns_to_the_newest_held_key)
{
    bench_set(bench, 0, "patch.mode", "mono");
    SEND(bench, ON(1, 48), ON_AT(0, 60, 64), ON(0, 67), ON(0, 64), ON(0, 62));
    assert_fates(bench, "OxxxO");
    SEND(bench, OFF(0, 67));
    assert_fates(bench, "OxxxO");
    SEND(bench, OFF(0, 62), OFF(0, 64));
    assert_fates(bench, "OxxxxxO");
    assert_key(bench, 5, 64);
    assert_key(bench, 6, 60);
    assert_value(bench, 6, VOICE_GAIN, pow(64.0 / 127, 2));
    SEND(bench, OFF(0, 60));
    assert_fates(bench, "Oxxxxxr");
}

BENCH_TEST(legato_moves_one_note_and_starts_anew_only_after_a_gap)
{
    bench_set(bench, 0, "patch.mode", "legato");
    bench_set(bench, 0, "patch.glide", "0.5");
    SEND(bench, ON(0, 60), ON_AT(0, 64, 1));
    assert_key(bench, 0, 64);
    assert_value(bench, 0, VOICE_GAIN, 1);
    SEND(bench, OFF(0, 64));
    assert_key(bench, 0, 60);
    assert_fates(bench, "O");
    SEND(bench, OFF(0, 60));
    assert_fates(bench, "r");
    SEND(bench, ON(0, 62));
    assert_fates(bench, "xO");
    assert_int_equal(bench_note(bench, 1).glide_frames, 0);
}

BENCH_TEST(portamento_glides_from_the_last_pitch_unless_it_is_switched_off)
{
    static const char *const modes[] = {"poly", "mono", "legato"};

    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        bench_reopen(bench, BENCH_VOICES);
        bench_set(bench, 0, "patch.mode", modes[i]);
        bench_set(bench, 0, "patch.glide", "0.5");
        SEND(bench, ON(0, 60));
        assert_int_equal(bench_note(bench, 0).glide_frames, 0);
        bench_wait(bench, 1);
        SEND(bench, ON(0, 72));
        assert_key(bench, bench->note_count - 1, 72);
        assert_near(bench_note(bench, bench->note_count - 1).glide_from_key, 60, 1e-4);
        assert_int_equal(bench_note(bench, bench->note_count - 1).glide_frames, BENCH_RATE / 2);
        bench_wait(bench, 1);
        SEND(bench, CC(0, 5, 127), ON(0, 74));
        assert_int_equal(bench_note(bench, bench->note_count - 1).glide_frames, 4 * BENCH_RATE);
        SEND(bench, CC(0, 120, 0), CC(0, 65, 0), ON(0, 60), ON(0, 62));
        assert_int_equal(bench_note(bench, bench->note_count - 1).glide_frames, 0);
    }
}

BENCH_TEST(an_interrupted_glide_goes_on_from_the_pitch_that_is_sounding)
{
    static const char *const modes[] = {"poly", "mono"};

    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        bench_reopen(bench, BENCH_VOICES);
        bench_set(bench, 0, "patch.mode", modes[i]);
        bench_set(bench, 0, "patch.glide", "1");
        SEND(bench, ON(0, 60));
        bench_wait(bench, 1);
        SEND(bench, ON(0, 84));
        bench_wait(bench, 0.25);
        SEND(bench, BEND(0, -8192), ON(0, 62));
        assert_near(bench_last(bench).glide_from_key, 66 - 2, 1e-3);
    }
}

BENCH_TEST(portamento_control_glides_one_note_from_a_key_or_moves_the_note_on_it)
{
    SEND(bench, CC(0, 5, 127), CC(0, 65, 0), CC(0, 84, 48), ON(0, 60), ON(0, 72));
    assert_near(bench_note(bench, 0).glide_from_key, 48, 1e-4);
    assert_int_equal(bench_note(bench, 0).glide_frames, 4 * BENCH_RATE);
    assert_int_equal(bench_note(bench, 1).glide_frames, 0);
    bench_wait(bench, 1);
    SEND(bench, CC(0, 84, 72), ON(0, 76), OFF(0, 72));
    assert_fates(bench, "OO");
    assert_key(bench, 1, 76);
    SEND(bench, OFF(0, 76));
    assert_fates(bench, "Or");
}

BENCH_TEST(mono_on_and_poly_on_change_the_mode_and_lift_the_keys)
{
    SEND(bench, ON(0, 60), CC(0, 126, 1), ON(0, 62), ON(0, 64), ON(1, 60), ON(1, 62));
    assert_fates(bench, "rxOOO");
    SEND(bench, CC(0, 127, 0), ON(0, 65), ON(0, 67));
    assert_fates(bench, "rxrOOOO");
}

BENCH_TEST(a_change_to_a_mono_patch_leaves_sounding_notes_alone)
{
    SEND(bench, ON(0, 72), ON(0, 76));
    bench_set(bench, 0, "patch.mode", "mono");
    SEND(bench, ON(0, 40), ON(0, 42));
    assert_fates(bench, "OOxO");
    SEND(bench, OFF(0, 72));
    assert_fates(bench, "rOxO");
}

BENCH_TEST(mono_and_legato_play_one_note_across_an_mpe_zone)
{
    bench_set(bench, 0, "patch.mode", "legato");
    SEND(bench, RPN(0, 6, 15), ON(1, 60), ON(2, 67), BEND(2, 2048), BEND(1, -2048));
    assert_fates(bench, "O");
    assert_key(bench, 0, 79);
    SEND(bench, OFF(2, 67));
    assert_key(bench, 0, 48);
    bench_set(bench, 0, "patch.mode", "mono");
    SEND(bench, ON(3, 60), OFF(1, 60));
    assert_fates(bench, "xO");
    SEND(bench, OFF(3, 60));
    assert_fates(bench, "xr");
}

BENCH_TEST(a_key_that_the_tuning_leaves_out_disturbs_no_note)
{
    bench->synth.ensemble.tuning.hz[61] = 0;
    bench_set(bench, 1, "patch.mode", "mono");
    SEND(bench, ON(0, 61), ON(1, 60), ON(1, 61), OFF(1, 61));
    assert_fates(bench, "O");
    bench->synth.ensemble.tuning.hz[60] = 0;
    ensemble_refresh_all(&bench->synth.ensemble);
    assert_fates(bench, "r");
}

/* The note that the manual says a new one steals, or SIZE_MAX if there is room. No pedal is down.
 */
static size_t expected_victim(const struct bench *bench, uint32_t limit)
{
    size_t victim = SIZE_MAX, playing = 0;

    for (size_t i = 0; i < bench->note_count; i++) {
        const struct sent_note *note = &bench->notes[i];

        if (note->fate == FATE_CUT || note->end <= bench->frame)
            continue;
        if (playing++ == 0 || (note->fate == FATE_RELEASED && bench->notes[victim].fate == FATE_ON))
            victim = i;
    }
    assert_true(playing <= limit);
    return playing == limit ? victim : SIZE_MAX;
}

BENCH_TEST(random_playing_steals_only_when_full_and_only_the_right_note)
{
    size_t all_stolen = 0;

    for (uint64_t seed = 0; seed < 24; seed++) {
        const uint32_t limit = 1 + (uint32_t)seed % 12;
        uint64_t random = seed;
        bool down[16] = {false};
        size_t stolen = 0;

        bench_reopen(bench, limit);
        for (int step = 0; step < 400; step++) {
            const uint8_t key = (uint8_t)random_below(&random, COUNT_OF(down));

            bench_wait(bench, random_below(&random, 4) * 0.01);
            down[key] = !down[key];

            const size_t victim = down[key] ? expected_victim(bench, limit) : SIZE_MAX;

            SEND(bench, ON_AT(0, (uint8_t)(60 + key), down[key] ? 100 : 0));
            if (victim != SIZE_MAX) {
                assert_int_equal(bench_note(bench, victim).fate, FATE_CUT);
                stolen++;
            }
            assert_int_equal(bench_count(bench, FATE_CUT), stolen);
            assert_int_equal(bench_keys_on(bench) >> key & 1, down[key]);
        }
        all_stolen += stolen;
    }
    assert_true(all_stolen > 1000);
}

BENCH_TEST(random_mono_and_legato_playing_sounds_the_newest_held_key_alone)
{
    for (uint64_t seed = 0; seed < 16; seed++) {
        uint64_t random = seed;
        int pressed_at[5] = {0}; /* 0 for a key that is up */

        bench_reopen(bench, 1 + (uint32_t)seed / 2);
        bench_set(bench, 0, "patch.mode", seed % 2 ? "mono" : "legato");
        for (int step = 1; step < 400; step++) {
            const uint8_t key = (uint8_t)random_below(&random, COUNT_OF(pressed_at));
            size_t newest = 0;

            pressed_at[key] = random_below(&random, 5) < 2 ? step : 0;
            bench_wait(bench, random_below(&random, 3) * 0.02);
            SEND(bench, ON_AT(0, (uint8_t)(60 + key), pressed_at[key] ? 100 : 0));
            for (size_t i = 0; i < COUNT_OF(pressed_at); i++)
                if (pressed_at[i] > pressed_at[newest])
                    newest = i;
            assert_int_equal(bench_keys_on(bench), pressed_at[newest] ? 1U << newest : 0);
            assert_true(bench_count(bench, FATE_ON) <= 1);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_note_starts_on_its_frame_and_ends_after_its_release),
        cmocka_unit_test(a_note_lasts_as_long_as_its_slowest_partial),
        cmocka_unit_test(stealing_takes_released_then_pedalled_then_held_notes_oldest_first),
        cmocka_unit_test(a_stolen_note_fades_while_the_new_one_starts_on_another_voice),
        cmocka_unit_test(a_note_counts_towards_the_limit_until_its_release_is_over),
        cmocka_unit_test(a_burst_on_one_frame_leaves_the_last_notes_and_spares_fades),
        cmocka_unit_test(unison_copies_divide_the_rows_of_a_voice),
        cmocka_unit_test(a_voice_is_sent_nothing_that_it_already_has),
        cmocka_unit_test(notes_with_an_id_are_polyphonic_and_an_id_has_one_note),
        cmocka_unit_test(mono_starts_each_note_anew_and_returns_to_the_newest_held_key),
        cmocka_unit_test(legato_moves_one_note_and_starts_anew_only_after_a_gap),
        cmocka_unit_test(portamento_glides_from_the_last_pitch_unless_it_is_switched_off),
        cmocka_unit_test(an_interrupted_glide_goes_on_from_the_pitch_that_is_sounding),
        cmocka_unit_test(portamento_control_glides_one_note_from_a_key_or_moves_the_note_on_it),
        cmocka_unit_test(mono_on_and_poly_on_change_the_mode_and_lift_the_keys),
        cmocka_unit_test(a_change_to_a_mono_patch_leaves_sounding_notes_alone),
        cmocka_unit_test(mono_and_legato_play_one_note_across_an_mpe_zone),
        cmocka_unit_test(a_key_that_the_tuning_leaves_out_disturbs_no_note),
        cmocka_unit_test(random_playing_steals_only_when_full_and_only_the_right_note),
        cmocka_unit_test(random_mono_and_legato_playing_sounds_the_newest_held_key_alone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
