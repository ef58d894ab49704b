/* Resets, ports, and the undoing of what a file has set. */
#include "tests/unit/synth_bench.h"

static void copy_to_program(struct ensemble *ensemble, size_t program)
{
    struct patch *copy = patch_copy(ensemble->channels[0].patch);

    ensemble_set_program(ensemble, program, copy);
    asset_release(copy);
}

/* Gives the channels a patch that knobs can move, and two programs. */
static void furnish(struct bench *bench)
{
    struct ensemble *ensemble = &bench->synth.ensemble;

    bench_reopen(bench, BENCH_VOICES);
    bench_set(bench, 0, "patch.mode", "mono");
    copy_to_program(ensemble, 0);
    bench_set(bench, 0, "patch.transpose", "7");
    copy_to_program(ensemble, 1);
    bench_set(bench, 0, "patch.mode", "poly");
    for (uint32_t c = 0; c < CHANNELS; c++) {
        bench_set(bench, c, "patch.transpose", "1");
        bench_set(bench, c, "map.filter.cutoff", "cc20 100 900, cc21 relative");
        bench_set(bench, c, "map.spectrum.tilt", "cc33 add 0 5, nrpn3 add 0 5");
    }
    ensemble->tuning.hz[60] = 260;
}

static void send_at_random(struct bench *bench, uint64_t *random)
{
    static const uint8_t controllers[] = {1,  5,  6,  7,  10, 11, 20, 21, 33,  38,  43,
                                          64, 65, 66, 67, 74, 84, 88, 96, 121, 126, 127};
    const uint8_t channel = (uint8_t)((15 + random_below(random, 4)) % CHANNELS);
    const uint8_t value = (uint8_t)random_below(random, 128);
    const uint32_t percent = random_below(random, 100);

    if (percent < 20)
        SEND(bench, ON_AT(channel, (uint8_t)(58 + value % 4), value));
    else if (percent < 70)
        SEND(bench, CC(channel, controllers[random_below(random, COUNT_OF(controllers))], value));
    else if (percent < 78)
        SEND(bench, RPN(channel, (uint8_t)random_below(random, 7), value));
    else if (percent < 82)
        SEND(bench, NRPN(channel, 3), CC(channel, 6, value));
    else if (percent < 88)
        SEND(bench, BEND(channel, 64 * value), PRESSURE(channel, value));
    else if (percent < 92)
        SEND(bench, PROGRAM(channel, value % 2));
    else if (percent < 96)
        SEND(bench, MASTER(1 + value % 4, value));
    else if (percent < 99)
        SEND(bench, 0xF0, 0x7F, 0x7F, 8, 2, 0, 1, 60, value, 0, 0, 0xF7);
    else
        SEND(bench, GM_ON);
}

/* Plays two overlapping notes on each channel, and keeps what the engine is told of the second. */
static void probe(struct bench *bench, struct sent_note notes[CHANNELS])
{
    for (uint8_t c = 0; c < (uint8_t)CHANNELS; c++) {
        bench_wait(bench, 1);
        SEND(bench, BEND(c, 1000), ON_AT(c, 48, 90), ON_AT(c, 60, 90));
        notes[c] = bench_last(bench);
        assert_int_equal(bench_count(bench, FATE_ON), 2);
        SEND(bench, OFF(c, 48), OFF(c, 60));
        assert_int_equal(bench_count(bench, FATE_ON), 0);
    }
}

static void assert_same(const struct sent_note *a, const struct sent_note *b)
{
    assert_near(a->key, b->key, 0);
    assert_int_equal(a->glide_frames, b->glide_frames);
    assert_memory_equal(a->values, b->values, sizeof a->values);
}

BENCH_TEST(after_any_reset_the_same_note_sounds_the_same)
{
    static const uint8_t resets[][11] = {
        {GM_ON},
        {0xF0, 0x7E, 0x10, 0x09, 0x03, 0xF7},
        {0xF0, 0x41, 0x10, 0x42, 0x12, 0x40, 0, 0x7F, 0, 0x41, 0xF7},
        {0xF0, 0x43, 0x10, 0x4C, 0, 0, 0x7E, 0, 0xF7},
        {0xF7, 0xFF},
    };
    struct sent_note fresh[CHANNELS], later[CHANNELS];

    furnish(bench);
    probe(bench, fresh);
    for (uint64_t seed = 0; seed < 50; seed++) {
        uint64_t random = seed;

        furnish(bench);
        for (int step = 0; step < 300; step++)
            send_at_random(bench, &random);
        bench_send(bench, resets[seed % COUNT_OF(resets)], sizeof resets[0]);
        probe(bench, later);
        for (size_t c = 0; c < CHANNELS; c++) {
            assert_same(&later[c], &fresh[c]);
            assert_int_equal(later[c].seed, fresh[c].seed);
        }
    }
}

static void set_up_as_a_player(struct bench *bench)
{
    furnish(bench);
    SEND(bench, CC(0, 7, 90), CC(0, 20, 9), RPN(1, 0, 12), PROGRAM(2, 1), CC(2, 126, 1),
         MASTER(4, 60));
    bench_set(bench, 2, "patch.mode", "poly");
    SEND(bench, CC(2, 127, 0));
}

BENCH_TEST(undo_brings_the_channels_back_to_the_mark)
{
    struct sent_note fresh[CHANNELS], later[CHANNELS];

    set_up_as_a_player(bench);
    probe(bench, fresh);
    for (uint64_t seed = 0; seed < 50; seed++) {
        uint64_t random = seed;

        set_up_as_a_player(bench);
        midi_mark(&bench->synth.midi);
        bench->source = SOURCE_OSC;
        for (uint64_t step = 0; step < 6 * seed; step++)
            send_at_random(bench, &random);
        keyboard_panic(&bench->synth.ensemble);
        midi_undo(&bench->synth.midi);
        probe(bench, later);
        for (size_t c = 0; c < CHANNELS; c++)
            assert_same(&later[c], &fresh[c]);
    }
}

BENCH_TEST(undo_leaves_what_a_player_holds_and_the_channels_that_the_file_did_not_use)
{
    midi_mark(&bench->synth.midi);
    SEND(bench, CC(0, 64, 127), ON(0, 60), OFF(0, 60), BEND(0, 4096), CC(1, 7, 0), ON(1, 60));
    bench->source = SOURCE_OSC;
    SEND(bench, CC(0, 7, 0));
    midi_undo(&bench->synth.midi);
    assert_fates(bench, "OO");
    assert_key(bench, 0, 61);
    assert_value(bench, 0, VOICE_GAIN, 1);
    assert_value(bench, 1, VOICE_GAIN, 0);
}

BENCH_TEST(a_reset_keeps_what_came_from_elsewhere)
{
    furnish(bench);
    SEND(bench, PROGRAM(0, 1), CC(1, 20, 0));
    ensemble_set_patch(&bench->synth.ensemble, 0, bench->synth.ensemble.programs[0]);
    bench_set(bench, 1, "filter.cutoff", "555");
    bench->synth.midi.mpe = MPE_UPPER;
    SEND(bench, GM_ON, BEND(3, 2048), ON(3, 62));
    assert_key(bench, 0, 62 + 1 + 12);
    SEND(bench, RPN(15, 6, 0), ON(0, 62), ON(1, 62));
    assert_key(bench, 1, 62);
    assert_value(bench, 2, VOICE_CUTOFF, 555);
}

BENCH_TEST(reset_all_controllers_clears_fine_bytes_and_leaves_sound_controllers)
{
    bench_set(bench, 0, "map.spectrum.morph", "cc33 add 0 1");
    SEND(bench, CC(0, 74, 0), CC(0, 1, 99), CC(0, 33, 99), CC(0, 11, 0), CC(0, 43, 0),
         CC(0, 67, 127));
    SEND(bench, CC(0, 88, 99), CC(0, 121, 0), ON_AT(0, 60, 100), CC(0, 43, 5));
    assert_value(bench, 0, VOICE_TILT, -3);
    assert_value(bench, 0, VOICE_MORPH, 0);
    assert_value(bench, 0, VOICE_VIBRATO_DEPTH, 0);
    assert_value(bench, 0, VOICE_GAIN, pow(100.0 / 127, 2));
}

BENCH_TEST(after_reset_all_controllers_a_patch_glides_by_its_own_time_only)
{
    bench_set(bench, 1, "patch.glide", "0.5");
    for (uint8_t c = 0; c < 2; c++) {
        SEND(bench, CC(c, 5, 127), CC(c, 65, 127), CC(c, 84, 9), CC(c, 121, 0), ON(c, 48),
             ON(c, 72));
        assert_int_equal(bench_last(bench).glide_frames, c * BENCH_RATE / 2);
        SEND(bench, CC(c, 65, 127), ON(c, 60));
        assert_int_equal(bench_last(bench).glide_frames, 4 * BENCH_RATE);
    }
}

BENCH_TEST(a_port_has_its_own_channels_master_controls_and_resets)
{
    const uint8_t quiet[] = {CC(0, 7, 0), MASTER(4, 66), ON(0, 60)}, reset[] = {GM_ON, ON(0, 60)};

    bench_set(bench, 0, "patch.transpose", "12");
    SEND(bench, ON(0, 60));
    midi_receive_on_port(&bench->synth.midi, &bench->parser, SOURCE_OSC, 15, quiet, sizeof quiet);
    assert_fates(bench, "OO");
    assert_key(bench, 0, 72);
    assert_key(bench, 1, 74);
    assert_value(bench, 0, VOICE_GAIN, 1);
    assert_value(bench, 1, VOICE_GAIN, 0);
    midi_receive_on_port(&bench->synth.midi, &bench->parser, SOURCE_OSC, 15, reset, sizeof reset);
    assert_fates(bench, "OxO");
    midi_undo(&bench->synth.midi);
    assert_fates(bench, "Oxx");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_any_reset_the_same_note_sounds_the_same),
        cmocka_unit_test(undo_brings_the_channels_back_to_the_mark),
        cmocka_unit_test(
            undo_leaves_what_a_player_holds_and_the_channels_that_the_file_did_not_use),
        cmocka_unit_test(a_reset_keeps_what_came_from_elsewhere),
        cmocka_unit_test(reset_all_controllers_clears_fine_bytes_and_leaves_sound_controllers),
        cmocka_unit_test(after_reset_all_controllers_a_patch_glides_by_its_own_time_only),
        cmocka_unit_test(a_port_has_its_own_channels_master_controls_and_resets),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
