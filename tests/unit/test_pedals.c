/* The sustain and sostenuto pedals, and the ways to end the notes that they hold. */
#include "tests/unit/synth_bench.h"

#define SUSTAIN(channel, value) CC(channel, 64, value)
#define SOSTENUTO(channel, value) CC(channel, 66, value)

BENCH_TEST(sustain_holds_the_lifted_keys_of_its_own_channel)
{
    SEND(bench, ON(0, 60), SUSTAIN(0, 127), ON(0, 62), ON(0, 64), ON(1, 72));
    SEND(bench, OFF(0, 60), OFF(0, 62), OFF(1, 72), SUSTAIN(1, 127), SUSTAIN(1, 0));
    assert_fates(bench, "OOOr");
    SEND(bench, SUSTAIN(0, 0));
    assert_fates(bench, "rrOr");
}

BENCH_TEST(a_pedal_is_down_from_64_for_a_patch_that_does_not_decay)
{
    SEND(bench, SUSTAIN(0, 64), ON(0, 60), OFF(0, 60), ON(1, 60), SOSTENUTO(1, 64), OFF(1, 60));
    assert_fates(bench, "OO");
    SEND(bench, SUSTAIN(0, 63), SOSTENUTO(1, 63));
    assert_fates(bench, "rr");
}

BENCH_TEST(sostenuto_holds_only_the_keys_that_were_down)
{
    SEND(bench, ON(0, 60), SOSTENUTO(0, 127), ON(0, 64), SOSTENUTO(0, 100), OFF(0, 60), OFF(0, 64));
    assert_fates(bench, "Or");
    SEND(bench, SOSTENUTO(0, 0));
    assert_fates(bench, "rr");
}

BENCH_TEST(a_note_lasts_while_either_pedal_holds_it)
{
    SEND(bench, ON(0, 60), SOSTENUTO(0, 127), SUSTAIN(0, 127), ON(0, 64), OFF(0, 60), OFF(0, 64));
    SEND(bench, SUSTAIN(0, 0));
    assert_fates(bench, "Or");
    bench_wait(bench, 1);
    SEND(bench, SUSTAIN(0, 127), SOSTENUTO(0, 0));
    assert_fates(bench, "Or");
    SEND(bench, SUSTAIN(0, 0));
    assert_fates(bench, "rr");
}

BENCH_TEST(sostenuto_keeps_a_key_that_is_struck_again)
{
    SEND(bench, ON(0, 60), SOSTENUTO(0, 127), OFF(0, 60), ON(0, 60), OFF(0, 60));
    assert_int_equal(bench_keys_on(bench), 1);
    SEND(bench, SOSTENUTO(0, 0));
    assert_int_equal(bench_count(bench, FATE_ON), 0);
}

static double loudest_gain(const struct bench *bench)
{
    double gain = 0;

    for (size_t i = 0; i < bench->note_count; i++)
        if (bench->notes[i].fate == FATE_ON)
            gain = fmax(gain, bench->notes[i].values[VOICE_GAIN]);
    return gain;
}

BENCH_TEST(a_soft_restrike_does_not_cut_a_loud_pedalled_note)
{
    SEND(bench, SUSTAIN(0, 127), ON(0, 60), OFF(0, 60));
    bench_wait(bench, 0.1);
    SEND(bench, ON_AT(0, 60, 10), OFF(0, 60));
    assert_near(loudest_gain(bench), 1, 0.01);
    SEND(bench, SUSTAIN(0, 0));
    assert_int_equal(bench_count(bench, FATE_ON), 0);
}

BENCH_TEST(equal_restrikes_under_the_pedal_do_not_pile_up)
{
    SEND(bench, SUSTAIN(0, 127));
    for (int strike = 0; strike < 12; strike++) {
        bench_wait(bench, 0.2);
        SEND(bench, ON(0, 60), OFF(0, 60));
        assert_int_equal(bench_count(bench, FATE_ON), 1);
    }
}

BENCH_TEST(a_key_has_at_most_two_voices_and_its_loudest_strike_lasts_while_it_is_down)
{
    SEND(bench, SUSTAIN(0, 127));
    for (uint8_t velocity = 127; velocity > 10; velocity -= 30) {
        bench_wait(bench, 0.2);
        SEND(bench, OFF(0, 60), ON_AT(0, 60, velocity));
    }
    SEND(bench, SUSTAIN(0, 0));
    assert_fates(bench, "OxxO");
    assert_true(bench_note(bench, 1).is_joined && !bench_note(bench, 1).join.replaces);
    assert_true(bench_note(bench, 3).join.replaces);
    assert_int_equal(bench_note(bench, 3).join.earlier, bench_note(bench, 2).voice);
    SEND(bench, OFF(0, 60));
    assert_fates(bench, "rxxr");
}

static void make_decaying(struct bench *bench)
{
    bench_set(bench, 0, "envelope.sustain", "0");
    bench_set(bench, 0, "envelope.attack", "0");
    bench_set(bench, 0, "envelope.decay", "6");
    bench_set(bench, 0, "envelope.release", "0.5");
}

BENCH_TEST(a_restrike_is_as_strong_as_it_was_played_or_as_what_still_rings)
{
    make_decaying(bench);
    SEND(bench, SUSTAIN(0, 127), ON(0, 60), OFF(0, 60));
    bench_wait(bench, 0.1);
    SEND(bench, ON_AT(0, 60, 110), OFF(0, 60));
    assert_value(bench, 1, VOICE_GAIN, pow(10, -1.0 / 20));
    bench_wait(bench, 2);
    SEND(bench, ON_AT(0, 60, 50), OFF(0, 60));
    assert_value(bench, 2, VOICE_GAIN, pow(50.0 / 127, 2));
    assert_fates(bench, "xxO");
}

BENCH_TEST(a_pedalled_key_is_one_string_across_an_mpe_zone)
{
    SEND(bench, RPN(0, 6, 15), SUSTAIN(0, 127));
    for (uint8_t member = 1; member < 4; member++) {
        bench_wait(bench, 0.2);
        SEND(bench, ON(member, 60), OFF(member, 60));
    }
    SEND(bench, BEND(4, 1000), ON(4, 60));
    assert_fates(bench, "xxOO");
}

BENCH_TEST(of_two_notes_that_overlap_on_a_key_either_may_end_first)
{
    for (int soft_lasts = 0; soft_lasts < 2; soft_lasts++) {
        bench_reopen(bench, BENCH_VOICES);
        SEND(bench, ON(0, 60));
        bench_wait(bench, 0.5);
        SEND(bench, ON_AT(0, 60, 40));
        keyboard_hold(&bench->synth.ensemble, 0, 60, soft_lasts ? 40.0 / 127 : 1);
        assert_fates(bench, soft_lasts ? "rO" : "Or");
    }
}

BENCH_TEST(half_a_pedal_slows_the_release_of_a_decaying_note)
{
    make_decaying(bench);
    SEND(bench, SUSTAIN(0, 56), ON(0, 60), OFF(0, 60));
    assert_int_equal(bench_note(bench, 0).end, 4 * BENCH_RATE); /* an eighth of the speed */
    bench_wait(bench, 1);
    SEND(bench, SUSTAIN(0, 96));
    assert_fates(bench, "O");
    assert_near(bench_note(bench, 0).release_seconds, 0.125, 1e-6);
    bench_wait(bench, 1);
    SEND(bench, SUSTAIN(0, 16));
    assert_int_equal(bench_note(bench, 0).end, 2.375 * BENCH_RATE);
}

BENCH_TEST(a_pedal_that_comes_just_late_catches_the_note)
{
    make_decaying(bench);
    SEND(bench, ON(0, 60), ON(0, 62), ON(1, 64), OFF(0, 60));
    bench_wait(bench, 0.09);
    SEND(bench, OFF(0, 62), OFF(1, 64));
    bench_wait(bench, 0.03);
    SEND(bench, SUSTAIN(0, 127), SUSTAIN(1, 127));
    assert_fates(bench, "rOO");
    assert_near(bench_note(bench, 1).release_seconds, 0.03, 1e-6);
    assert_near(bench_note(bench, 2).release_seconds, 0, 0);
    SEND(bench, SUSTAIN(0, 0), SUSTAIN(1, 0));
    assert_fates(bench, "rrr");
}

BENCH_TEST(a_change_of_pedal_or_a_pedal_for_the_next_note_catches_nothing)
{
    SEND(bench, SUSTAIN(0, 127), ON(0, 60), OFF(0, 60), ON(0, 62), SUSTAIN(0, 0), OFF(0, 62));
    SEND(bench, ON(1, 60), OFF(1, 60), ON(1, 62), ON(2, 60), CC(2, 123, 0));
    bench_wait(bench, 0.01);
    SEND(bench, SUSTAIN(0, 127), SUSTAIN(1, 127), SUSTAIN(2, 127));
    assert_fates(bench, "rrrOr");
}

BENCH_TEST(legato_carries_a_pedalled_note_to_the_next_key)
{
    bench_set(bench, 0, "patch.mode", "legato");
    SEND(bench, SUSTAIN(0, 127), ON(0, 60), OFF(0, 60), ON(0, 64), SUSTAIN(0, 0));
    assert_fates(bench, "O");
    assert_key(bench, 0, 64);
}

BENCH_TEST(pedals_outlast_all_notes_off_but_not_all_sound_off)
{
    SEND(bench, SUSTAIN(0, 127), ON(0, 60), ON(1, 60), ON(2, 60), CC(0, 123, 0), CC(1, 123, 0));
    assert_fates(bench, "OrO");
    SEND(bench, CC(0, 120, 0));
    assert_fates(bench, "xrO");
}

BENCH_TEST(panic_cuts_every_note_and_lifts_the_pedals)
{
    SEND(bench, SUSTAIN(0, 127), ON(0, 60), OFF(0, 60), ON(15, 60));
    keyboard_panic(&bench->synth.ensemble);
    SEND(bench, ON(0, 62), OFF(0, 62));
    assert_fates(bench, "xxr");
}

BENCH_TEST(an_unplugged_source_leaves_no_key_pedal_or_bend_behind)
{
    SEND(bench, ON(0, 60), ON(0, 62), SUSTAIN(1, 127), ON(1, 64), OFF(1, 64));
    bench->source = SOURCE_ALSA;
    SEND(bench, ON(0, 72), SUSTAIN(0, 127), BEND(0, -8192), OFF(0, 62));
    assert_fates(bench, "OOOO");
    keyboard_forget(&bench->synth.ensemble, SOURCE_ALSA, SOURCE_ALSA);
    assert_fates(bench, "OrOr");
    assert_key(bench, 0, 60);
}

/* A piano's dampers, with a bit for each key. */
struct piano {
    uint32_t down, caught, ringing;
    bool sustain, sostenuto;
};

static void play_at_random(struct bench *bench, struct piano *piano, uint8_t channel,
                           uint64_t *random)
{
    const uint32_t choice = random_below(random, 8);

    if (choice == 0) {
        piano->sustain = !piano->sustain;
        SEND(bench, SUSTAIN(channel, piano->sustain ? 127 : 0));
    } else if (choice == 1) {
        piano->sostenuto = !piano->sostenuto;
        piano->caught = piano->sostenuto ? piano->down : 0;
        SEND(bench, SOSTENUTO(channel, piano->sostenuto ? 127 : 0));
    } else {
        const uint32_t bit = 8U * channel + random_below(random, 6);
        const uint8_t velocity = (uint8_t)(1 + random_below(random, 127));

        piano->down ^= 1U << bit;
        SEND(bench, ON_AT(channel, (uint8_t)(60 + bit), piano->down >> bit & 1 ? velocity : 0));
    }
    piano->ringing = piano->down | piano->caught | (piano->sustain ? piano->ringing : 0);
}

BENCH_TEST(random_keys_and_pedals_ring_as_on_a_piano)
{
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct piano pianos[2] = {{0}};
        uint64_t random = seed;

        bench_reopen(bench, 64);
        for (int step = 0; step < 500; step++) {
            const uint8_t channel = (uint8_t)random_below(&random, COUNT_OF(pianos));

            bench_wait(bench, 0.5);
            play_at_random(bench, &pianos[channel], channel, &random);
            assert_int_equal(bench_keys_on(bench), pianos[0].ringing | pianos[1].ringing);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sustain_holds_the_lifted_keys_of_its_own_channel),
        cmocka_unit_test(a_pedal_is_down_from_64_for_a_patch_that_does_not_decay),
        cmocka_unit_test(sostenuto_holds_only_the_keys_that_were_down),
        cmocka_unit_test(a_note_lasts_while_either_pedal_holds_it),
        cmocka_unit_test(sostenuto_keeps_a_key_that_is_struck_again),
        cmocka_unit_test(a_soft_restrike_does_not_cut_a_loud_pedalled_note),
        cmocka_unit_test(equal_restrikes_under_the_pedal_do_not_pile_up),
        cmocka_unit_test(
            a_key_has_at_most_two_voices_and_its_loudest_strike_lasts_while_it_is_down),
        cmocka_unit_test(a_restrike_is_as_strong_as_it_was_played_or_as_what_still_rings),
        cmocka_unit_test(a_pedalled_key_is_one_string_across_an_mpe_zone),
        cmocka_unit_test(of_two_notes_that_overlap_on_a_key_either_may_end_first),
        cmocka_unit_test(half_a_pedal_slows_the_release_of_a_decaying_note),
        cmocka_unit_test(a_pedal_that_comes_just_late_catches_the_note),
        cmocka_unit_test(a_change_of_pedal_or_a_pedal_for_the_next_note_catches_nothing),
        cmocka_unit_test(legato_carries_a_pedalled_note_to_the_next_key),
        cmocka_unit_test(pedals_outlast_all_notes_off_but_not_all_sound_off),
        cmocka_unit_test(panic_cuts_every_note_and_lifts_the_pedals),
        cmocka_unit_test(an_unplugged_source_leaves_no_key_pedal_or_bend_behind),
        cmocka_unit_test(random_keys_and_pedals_ring_as_on_a_piano),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
