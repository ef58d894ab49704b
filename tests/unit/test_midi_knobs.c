/* Maps and MIDI learn, with 14-bit knobs, NRPNs, endless encoders and pickup. */
#include "tests/unit/synth_bench.h"

#define assert_morph(bench, wanted) assert_value(bench, 0, VOICE_MORPH, wanted)

static void keep_map(void *kept, uint32_t channel, const struct map *map)
{
    (void)channel;
    *(struct map *)kept = *map;
}

/* Starts a note with a morph of 0.5, and a learn for the morph whose result goes to `kept`. */
static void start_learning(struct bench *bench, struct map *kept)
{
    struct error error;

    bench_reopen(bench, BENCH_VOICES);
    bench_set(bench, 0, "spectrum.morph", "0.5");
    SEND(bench, ON(0, 60));
    *kept = (struct map){0};
    bench->synth.midi.learning = (struct midi_learning){
        .map = {field_find(patch_table(), "spectrum.morph", &error), .to = 1},
        .on_learned = keep_map,
        .context = kept,
    };
}

BENCH_TEST(knobs_of_14_bits_are_learned_and_followed_in_either_byte_order)
{
    for (int kind = 0; kind < 8; kind++) {
        const bool is_nrpn = kind & 1, fine_first = kind & 2;
        const uint8_t number = is_nrpn ? 6 : 20;
        uint64_t random = 1;
        struct map map;

        start_learning(bench, &map);
        for (int step = 0; step < 100; step++) {
            const int value = (int)random_below(&random, 16384);

            if (is_nrpn && (step == 0 || kind & 4))
                SEND(bench, NRPN(0, 300));
            for (int byte = 0; byte < 2; byte++) {
                const bool is_fine = byte != fine_first;

                SEND(bench, CC(0, (uint8_t)(number + 32 * is_fine),
                               (uint8_t)(is_fine ? value % 128 : value / 128)));
                bench_wait(bench, kind & 4 ? 0.001 : 0);
            }
            assert_morph(bench, value / 16383.0);
            bench_wait(bench, random_below(&random, 3) * 0.02);
        }
        assert_int_equal(map.source, is_nrpn ? SOURCE_NRPN + 300 : 20);
    }
}

BENCH_TEST(an_nrpn_moves_only_its_own_maps_and_keeps_its_own_coarse_byte)
{
    bench_set(bench, 0, "map.spectrum.morph", "nrpn20, cc6");
    bench_set(bench, 0, "map.spectrum.tilt", "nrpn21 add 0 -12");
    SEND(bench, ON(0, 60), NRPN(0, 20), CC(0, 6, 10), NRPN(0, 21), CC(0, 6, 127));
    assert_morph(bench, 10.0 / 127);
    assert_value(bench, 0, VOICE_TILT, -12);
    SEND(bench, NRPN(0, 20), CC(0, 38, 5));
    assert_morph(bench, 1285.0 / 16383);
    SEND(bench, CC(0, 96, 0), CC(0, 96, 0), CC(0, 97, 0));
    assert_morph(bench, 1285.0 / 16383 + 1.0 / 127);
}

BENCH_TEST(learn_passes_over_what_belongs_to_a_note_but_takes_the_same_numbers_from_a_knob)
{
    static const uint8_t numbers[] = {84, 88, 40};
    struct map map;

    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        start_learning(bench, &map);
        SEND(bench, CC(0, 88, 9), ON(0, 70), CC(0, 0, 1), CC(0, 32, 1));
        bench_wait(bench, 1);
        assert_null(map.field);
        SEND(bench, CC(0, numbers[i], 100));
        bench_wait(bench, 0.04);
        assert_int_equal(map.source, numbers[i]);
        assert_morph(bench, 100.0 / 127);
    }
}

BENCH_TEST(encoders_are_recognised_and_move_a_key_from_where_it_was)
{
    static const uint8_t up_and_down[][2] = {{1, 127}, {1, 65}, {65, 63}};
    struct map map;

    for (size_t i = 0; i < COUNT_OF(up_and_down); i++) {
        start_learning(bench, &map);
        for (int click = 0; click < 5; click++) {
            SEND(bench, CC(0, 20, up_and_down[i][0]));
            bench_wait(bench, 0.1);
        }
        assert_int_equal(map.kind, i < 2 ? KNOB_RELATIVE : KNOB_RELATIVE_64);
        assert_morph(bench, 0.5 + 5.0 / 127);
        SEND(bench, CC(0, 20, up_and_down[i][1]));
        assert_morph(bench, 0.5 + 4.0 / 127);
    }
    start_learning(bench, &map);
    SEND(bench, CC(0, 20, 1), CC(0, 20, 2), CC(0, 20, 2), CC(0, 20, 2));
    assert_int_equal(map.kind, KNOB_ABSOLUTE);
    assert_morph(bench, 2.0 / 127);
}

BENCH_TEST(an_encoder_stops_at_the_ends_and_steps_through_whole_numbers)
{
    bench_set(bench, 0, "map.spectrum.morph", "cc20 0 0.5 relative");
    bench_set(bench, 0, "map.unison.voices", "cc21 relative64");
    SEND(bench, CC(0, 21, 65), CC(0, 21, 66), ON(0, 60), CC(0, 20, 120), CC(0, 20, 2));
    assert_int_equal(bench_note(bench, 0).copies, 4);
    assert_morph(bench, 1.0 / 127);
    SEND(bench, CC(0, 20, 63), CC(0, 20, 63), CC(0, 20, 63));
    assert_morph(bench, 0.5);
}

BENCH_TEST(with_pickup_a_knob_acts_only_once_it_has_met_the_value)
{
    bench_set(bench, 0, "spectrum.morph", "0.5");
    bench_set(bench, 0, "map.spectrum.morph", "cc20 pickup");
    SEND(bench, ON(0, 60), CC(0, 20, 127), CC(0, 20, 80));
    assert_morph(bench, 0.5);
    SEND(bench, CC(0, 20, 60));
    assert_morph(bench, 60.0 / 127);
    SEND(bench, CC(0, 20, 10));
    assert_morph(bench, 10.0 / 127);
    bench_set(bench, 0, "spectrum.morph", "0.9");
    SEND(bench, CC(0, 20, 11));
    assert_morph(bench, 0.9);
}

BENCH_TEST(steps_of_a_sweep_last_until_the_next_and_a_jump_is_quick)
{
    SEND(bench, ON(0, 60), CC(0, 7, 50));
    bench_wait(bench, 0.1);
    SEND(bench, CC(0, 7, 51));
    assert_int_equal(bench_note(bench, 0).change_frames, BENCH_RATE / 8);
    bench_wait(bench, 0.1);
    SEND(bench, CC(0, 7, 0));
    assert_int_equal(bench_note(bench, 0).change_frames, 15 * BENCH_RATE / 1000);
}

TEST(maps_are_written_as_they_are_read_and_bad_ones_are_refused)
{
    static const char *const good[] = {"nrpn16382 0 1", "cc7 0.5 0 pickup", "nrpn0 add 0 1",
                                       "cc1 0 1 relative, nrpn9 0 1 relative64"};
    static const char *const bad[] = {"nrpn16383",           "nrpn",
                                      "velocity pickup",     "cc1 add 0 1 relative",
                                      "cc1 pickup relative", "cc1 0 pickup"};
    struct maps maps = {.count = 0};
    struct error error;
    const struct field *field = field_find(patch_table(), "spectrum.morph", &error);

    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(maps_assign(&maps, field, good[i], &error));

        char *text = maps_format(&maps, field);

        assert_string_equal(text, good[i]);
        free(text);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(maps_assign(&maps, field, bad[i], &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(knobs_of_14_bits_are_learned_and_followed_in_either_byte_order),
        cmocka_unit_test(an_nrpn_moves_only_its_own_maps_and_keeps_its_own_coarse_byte),
        cmocka_unit_test(
            learn_passes_over_what_belongs_to_a_note_but_takes_the_same_numbers_from_a_knob),
        cmocka_unit_test(encoders_are_recognised_and_move_a_key_from_where_it_was),
        cmocka_unit_test(an_encoder_stops_at_the_ends_and_steps_through_whole_numbers),
        cmocka_unit_test(with_pickup_a_knob_acts_only_once_it_has_met_the_value),
        cmocka_unit_test(steps_of_a_sweep_last_until_the_next_and_a_jump_is_quick),
        cmocka_unit_test(maps_are_written_as_they_are_read_and_bad_ones_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
