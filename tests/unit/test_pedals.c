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
    keyboard_panic(&bench->synth.instrument);
    SEND(bench, ON(0, 62), OFF(0, 62));
    assert_fates(bench, "xxr");
}

BENCH_TEST(an_unplugged_source_leaves_no_key_pedal_or_bend_behind)
{
    SEND(bench, ON(0, 60), ON(0, 62), SUSTAIN(1, 127), ON(1, 64), OFF(1, 64));
    bench->source = SOURCE_ALSA;
    SEND(bench, ON(0, 72), SUSTAIN(0, 127), BEND(0, -8192), OFF(0, 62));
    assert_fates(bench, "OOOO");
    keyboard_forget(&bench->synth.instrument, SOURCE_ALSA, SOURCE_ALSA);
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
        cmocka_unit_test(legato_carries_a_pedalled_note_to_the_next_key),
        cmocka_unit_test(pedals_outlast_all_notes_off_but_not_all_sound_off),
        cmocka_unit_test(panic_cuts_every_note_and_lifts_the_pedals),
        cmocka_unit_test(an_unplugged_source_leaves_no_key_pedal_or_bend_behind),
        cmocka_unit_test(random_keys_and_pedals_ring_as_on_a_piano),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
