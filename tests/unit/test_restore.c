/* Restoring a state leaves alone what a hand holds on a MIDI device. */
#include "tests/unit/synth_bench.h"

#include "control/synth/snapshot.h"

/* Frees the snapshot. */
static void restore(struct bench *bench, struct snapshot *snapshot)
{
    snapshot_restore(snapshot, &bench->synth);
    snapshot_free(snapshot);
    bench_collect(bench);
}

BENCH_TEST(held_keys_and_pedals_stay_until_the_hand_lets_go)
{
    for (int round = 0; round < 2; round++) {
        const uint8_t pedal = round == 0 ? CC_SUSTAIN : CC_SOSTENUTO;

        bench_reopen(bench, BENCH_VOICES);

        struct snapshot *saved = snapshot_capture(&bench->synth);

        bench->source = SOURCE_OSC;
        SEND(bench, ON(1, 50));
        bench->source = SOURCE_JACK;
        SEND(bench, ON(0, 60), CC(0, pedal, 127), OFF(0, 60), ON(0, 64));
        restore(bench, saved);
        assert_fates(bench, "xOO");
        SEND(bench, CC(0, pedal, 0));
        assert_fates(bench, "xrO");
        SEND(bench, OFF(0, 64));
        assert_fates(bench, "xrr");
    }
}

BENCH_TEST(a_held_note_keeps_its_bend_and_takes_the_new_tuning)
{
    struct snapshot *saved = snapshot_capture(&bench->synth);

    saved->tuning.hz[69] = 880;
    bench->source = SOURCE_ALSA;
    SEND(bench, ON(0, 69), BEND(0, -8192));
    restore(bench, saved);
    assert_key(bench, 0, 79);
}

BENCH_TEST(a_device_that_goes_away_afterwards_still_lifts_its_pedal)
{
    struct snapshot *saved = snapshot_capture(&bench->synth);

    bench->source = SOURCE_ALSA;
    SEND(bench, CC(0, CC_SUSTAIN, 127));
    restore(bench, saved);
    bench->source = SOURCE_JACK;
    SEND(bench, ON(0, 60), OFF(0, 60));
    assert_fates(bench, "O");
    keyboard_forget(&bench->synth.ensemble, SOURCE_ALSA, SOURCE_ALSA);
    bench_collect(bench);
    assert_fates(bench, "r");
}

BENCH_TEST(a_note_that_only_a_pedal_of_osc_held_is_released)
{
    struct snapshot *saved = snapshot_capture(&bench->synth);

    bench->source = SOURCE_OSC;
    SEND(bench, CC(0, CC_SUSTAIN, 127));
    bench->source = SOURCE_JACK;
    SEND(bench, ON(0, 60), OFF(0, 60));
    restore(bench, saved);
    assert_fates(bench, "r");
}

BENCH_TEST(mono_mode_still_returns_to_a_key_that_is_held)
{
    bench_set(bench, 0, "patch.mode", "mono");

    struct snapshot *saved = snapshot_capture(&bench->synth);

    bench->source = SOURCE_JACK;
    SEND(bench, ON(0, 60), ON(0, 67));
    restore(bench, saved);
    SEND(bench, OFF(0, 67));
    assert_fates(bench, "xxO");
    assert_key(bench, 2, 60);
}

BENCH_TEST(saved_notes_do_not_steal_the_voices_of_a_hand)
{
    bench_reopen(bench, 2);
    bench->source = SOURCE_OSC;
    SEND(bench, ON(0, 40), ON(0, 41));

    struct snapshot *saved = snapshot_capture(&bench->synth);

    SEND(bench, CC(0, 120, 0));
    bench->source = SOURCE_JACK;
    SEND(bench, ON(0, 60));
    restore(bench, saved);
    assert_fates(bench, "xxOO");
    assert_key(bench, 2, 60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(held_keys_and_pedals_stay_until_the_hand_lets_go),
        cmocka_unit_test(a_held_note_keeps_its_bend_and_takes_the_new_tuning),
        cmocka_unit_test(a_device_that_goes_away_afterwards_still_lifts_its_pedal),
        cmocka_unit_test(a_note_that_only_a_pedal_of_osc_held_is_released),
        cmocka_unit_test(mono_mode_still_returns_to_a_key_that_is_held),
        cmocka_unit_test(saved_notes_do_not_steal_the_voices_of_a_hand),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
