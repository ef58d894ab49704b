/* What MIDI messages make the engine do: controllers, registered parameters, MPE and tuning. */
#include "tests/unit/synth_bench.h"

#define SYSEX_TUNING(kind) 0xF0, 0x7F, 0x7F, 0x08, kind

BENCH_TEST(each_stream_keeps_its_own_unfinished_message)
{
    struct midi_parser other = {.size = 0};

    SEND(bench, 0x90, 60);
    midi_receive(&bench->synth.midi, &other, SOURCE_OSC, (const uint8_t[]){ON(1, 72)}, 3);
    SEND(bench, 127, 64);
    SEND(bench, 127, 60, 0);
    assert_fates(bench, "OrO");
    assert_key(bench, 0, 72);
    assert_key(bench, 1, 60);
    assert_key(bench, 2, 64);
}

BENCH_TEST(a_bend_moves_the_sounding_and_the_later_notes_of_its_channel)
{
    SEND(bench, ON(0, 60), ON(1, 60), BEND(0, -8192), ON(0, 72));
    assert_key(bench, 0, 58);
    assert_key(bench, 1, 60);
    assert_key(bench, 2, 70);
    SEND(bench, BEND(0, 4097));
    assert_key(bench, 0, 60 + 2 * 4097.0 / 8192);
}

BENCH_TEST(registered_parameters_set_the_bend_range_and_the_tuning)
{
    SEND(bench, ON(0, 69), ON(1, 69), BEND(0, -8192), BEND(1, -8192), RPN(0, 0, 12), CC(0, 38, 50));
    assert_key(bench, 0, 56.5);
    SEND(bench, BEND(0, 0), RPN(0, 1, 96), CC(0, 38, 64));
    assert_key(bench, 0, 69.5 + 64.0 / 8192);
    SEND(bench, CC(0, 38, 0), RPN(0, 2, 61));
    assert_key(bench, 0, 66.5);
    assert_key(bench, 1, 67);
}

BENCH_TEST(data_entry_reaches_only_a_selected_registered_parameter)
{
    SEND(bench, ON(0, 69), BEND(0, -8192), CC(0, 6, 24));
    assert_key(bench, 0, 67);
    SEND(bench, CC(0, 100, 0), CC(0, 101, 0), CC(0, 6, 3));
    assert_key(bench, 0, 66);
    SEND(bench, CC(0, 99, 0), CC(0, 98, 0), CC(0, 6, 24));
    assert_key(bench, 0, 66);
    SEND(bench, RPN(0, 0, 4), CC(0, 101, 127), CC(0, 100, 127), CC(0, 6, 24));
    assert_key(bench, 0, 65);
    SEND(bench, CC(0, 101, 1), CC(0, 100, 0), CC(0, 6, 24));
    assert_key(bench, 0, 65);
}

BENCH_TEST(each_registered_parameter_has_its_own_coarse_and_fine_byte)
{
    SEND(bench, RPN(0, 0, 2), RPN(0, 1, 64), CC(0, 100, 0), CC(0, 38, 50), BEND(0, -4096),
         ON(0, 72));
    assert_key(bench, 0, 70.75);
    SEND(bench, BEND(0, 0), CC(0, 100, 1), CC(0, 38, 64), CC(0, 100, 2), CC(0, 38, 99));
    assert_key(bench, 0, 72 + 64.0 / 8192);
    SEND(bench, CC(0, 100, 1), CC(0, 38, 32), CC(0, 6, 96));
    assert_key(bench, 0, 72.5 + 32.0 / 8192);
}

BENCH_TEST(increment_and_decrement_step_each_registered_parameter_by_its_own_unit)
{
    SEND(bench, ON(0, 69), BEND(0, -8192), CC(0, 101, 0), CC(0, 100, 0), CC(0, 97, 77));
    assert_key(bench, 0, 69 - 1.99);
    SEND(bench, CC(0, 96, 0), CC(0, 96, 0));
    assert_key(bench, 0, 69 - 2.01);
    SEND(bench, BEND(0, 0), CC(0, 100, 2), CC(0, 96, 127), CC(0, 100, 1));
    for (int i = 0; i < 64; i++)
        SEND(bench, CC(0, 97, 0));
    assert_key(bench, 0, 70 - 64.0 / 8192);
}

BENCH_TEST(master_volume_balance_and_tuning_reach_every_channel)
{
    SEND(bench, ON(0, 69), MASTER(1, 64), MASTER(2, 0), MASTER(3, 96), MASTER(4, 66), ON(15, 60));
    assert_key(bench, 0, 71.5);
    assert_key(bench, 1, 62.5);
    assert_value(bench, 1, VOICE_GAIN, pow(8192.0 / 16383, 2));
    assert_value(bench, 1, VOICE_PAN, -1);
}

#define GS(...) 0xF0, 0x41, 0x10, 0x42, 0x12, 0x40, __VA_ARGS__, 0xF7
#define XG(...) 0xF0, 0x43, 0x10, 0x4C, __VA_ARGS__, 0xF7

BENCH_TEST(gs_and_xg_set_scale_tunings_and_master_controls)
{
    SEND(bench, ON(0, 60), ON(9, 62), ON(10, 62), ON(2, 71));
    SEND(bench, GS(0x11, 0x40, 0x7F, 0x70), GS(0x10, 0x41, 0x40, 0, 0x2F), XG(8, 2, 0x4C, 0x4A));
    SEND(bench, GS(0x1A, 0x42, 0, 0x11)); /* its checksum is wrong */
    assert_key(bench, 0, 60.63);
    assert_key(bench, 1, 61.36);
    assert_key(bench, 2, 62);
    assert_key(bench, 3, 71.1);
    SEND(bench, GS(0, 0, 0, 4, 6, 4, 0x32), GS(0, 5, 0x42, 0x79), GS(0, 4, 0, 0x3C));
    assert_key(bench, 2, 64.1);
    assert_value(bench, 2, VOICE_GAIN, 0);
    SEND(bench, XG(0, 0, 0, 0, 4, 0, 0), XG(0, 0, 6, 0x3F), XG(0, 0, 4, 127));
    assert_key(bench, 2, 61);
    assert_value(bench, 2, VOICE_GAIN, 1);
}

BENCH_TEST(a_velocity_prefix_refines_one_note_and_the_soft_pedal_softens_new_ones)
{
    SEND(bench, CC(0, 88, 64), ON_AT(1, 60, 10), ON_AT(0, 60, 10), ON_AT(0, 62, 10));
    SEND(bench, CC(0, 88, 64), ON_AT(0, 62, 0), CC(0, 67, 127), ON_AT(0, 64, 100));
    assert_fates(bench, "OOrO");
    assert_value(bench, 0, VOICE_GAIN, pow(10.0 / 127, 2));
    assert_value(bench, 1, VOICE_GAIN, pow(10.5 / 127, 2));
    assert_value(bench, 2, VOICE_GAIN, pow(10.0 / 127, 2));
    assert_value(bench, 3, VOICE_GAIN, pow(80.0 / 127, 2));
}

BENCH_TEST(active_sensing_lets_go_of_only_the_input_that_has_stopped)
{
    SEND(bench, ON(0, 60));
    bench->source = SOURCE_ALSA;
    SEND(bench, 0xFE, CC(1, 64, 127), ON(1, 62), BEND(0, 4096));
    for (int i = 0; i < 4; i++) {
        bench_wait(bench, 0.3);
        SEND(bench, i % 2 ? 0xFE : 0xF8);
    }
    assert_fates(bench, "OO");
    bench_wait(bench, 0.34);
    assert_fates(bench, "Or");
    assert_key(bench, 0, 60);
    SEND(bench, ON(1, 64));
    bench_wait(bench, 9);
    assert_fates(bench, "OrO");
}

BENCH_TEST(volume_expression_pan_wheel_and_timbre_have_their_laws)
{
    SEND(bench, ON(0, 69), CC(0, 7, 100), CC(0, 11, 50), CC(0, 10, 0), CC(0, 1, 127), CC(0, 74, 0));
    assert_value(bench, 0, VOICE_GAIN, pow(100.0 / 127 * 50 / 127, 2));
    assert_value(bench, 0, VOICE_PAN, -1);
    assert_value(bench, 0, VOICE_VIBRATO_DEPTH, 40);
    assert_value(bench, 0, VOICE_TILT, -3);
    SEND(bench, CC(0, 10, 64));
    assert_value(bench, 0, VOICE_PAN, 0);
    SEND(bench, CC(0, 10, 127));
    assert_value(bench, 0, VOICE_PAN, 1);
}

BENCH_TEST(a_fine_byte_refines_its_coarse_one_until_the_next)
{
    SEND(bench, ON(0, 69), CC(0, 7, 64), CC(0, 39, 1));
    assert_value(bench, 0, VOICE_GAIN, pow(8193.0 / 16383, 2));
    SEND(bench, CC(0, 39, 100), CC(1, 7, 5), CC(1, 39, 5));
    assert_value(bench, 0, VOICE_GAIN, pow(8292.0 / 16383, 2));
    SEND(bench, CC(0, 7, 0));
    assert_value(bench, 0, VOICE_GAIN, 0);
    SEND(bench, CC(0, 39, 127));
    assert_value(bench, 0, VOICE_GAIN, pow(127.0 / 16383, 2));
}

BENCH_TEST(a_fine_byte_alone_is_a_controller_of_its_own)
{
    bench_set(bench, 0, "map.spectrum.morph", "cc39");
    SEND(bench, ON(0, 69), CC(0, 39, 100));
    assert_value(bench, 0, VOICE_MORPH, 100.0 / 127);
    assert_value(bench, 0, VOICE_GAIN, 1);
}

BENCH_TEST(key_pressure_reaches_one_note_and_channel_pressure_all)
{
    SEND(bench, ON(0, 60), ON(0, 62), 0xA0, 60, 127);
    assert_value(bench, 0, VOICE_GAIN, pow(10, 3.0 / 20));
    assert_value(bench, 1, VOICE_GAIN, 1);
    SEND(bench, PRESSURE(0, 127));
    assert_value(bench, 0, VOICE_GAIN, pow(10, 3.0 / 20));
    assert_value(bench, 1, VOICE_GAIN, pow(10, 3.0 / 20));
}

BENCH_TEST(reset_all_controllers_undoes_the_performance_and_keeps_the_mix)
{
    SEND(bench, ON(0, 60), ON(0, 62), RPN(0, 0, 12), CC(0, 7, 100), CC(0, 10, 0));
    SEND(bench, CC(0, 1, 127), CC(0, 11, 9), CC(0, 64, 127), OFF(0, 62), BEND(0, 999),
         PRESSURE(0, 99), 0xA0, 60, 127, CC(0, 121, 0));
    assert_fates(bench, "Or");
    assert_key(bench, 0, 60);
    assert_value(bench, 0, VOICE_GAIN, pow(100.0 / 127, 2));
    assert_value(bench, 0, VOICE_PAN, -1);
    assert_value(bench, 0, VOICE_VIBRATO_DEPTH, 0);
    SEND(bench, CC(0, 6, 1), BEND(0, -8192));
    assert_key(bench, 0, 48);
}

BENCH_TEST(system_reset_silences_every_channel)
{
    SEND(bench, CC(0, 64, 127), BEND(0, 999), ON(0, 60), ON(15, 60), 0xFF, ON(0, 62), OFF(0, 62));
    assert_fates(bench, "xxr");
    assert_key(bench, 2, 62);
}

BENCH_TEST(a_program_change_spares_sounding_notes_and_ignores_an_empty_program)
{
    struct ensemble *ensemble = &bench->synth.ensemble;

    bench_set(bench, 1, "patch.transpose", "12");
    ensemble_set_program(ensemble, 5, ensemble->channels[1].patch);
    SEND(bench, ON(0, 60), PROGRAM(0, 5), PROGRAM(0, 127), ON(0, 62), BEND(0, -8192));
    assert_fates(bench, "OO");
    assert_key(bench, 0, 58);
    assert_key(bench, 1, 72);
}

BENCH_TEST(mpe_members_bend_by_48_semitones_and_the_manager_adds_its_own)
{
    SEND(bench, RPN(0, 6, 3), ON(1, 60), ON(3, 60), ON(4, 60));
    SEND(bench, BEND(1, 2048), BEND(3, -4096), BEND(4, 4096), BEND(0, -8192));
    assert_key(bench, 0, 60 + 12 - 2);
    assert_key(bench, 1, 60 - 24 - 2);
    assert_key(bench, 2, 61);
    SEND(bench, RPN(2, 0, 12));
    assert_key(bench, 0, 60 + 3 - 2);
    assert_key(bench, 1, 60 - 6 - 2);
    assert_key(bench, 2, 61);
}

BENCH_TEST(mpe_pressure_and_timbre_belong_to_one_note)
{
    SEND(bench, RPN(0, 6, 15), ON(1, 60), ON(2, 62), PRESSURE(1, 127), CC(2, 74, 0));
    assert_value(bench, 0, VOICE_GAIN, pow(10, 3.0 / 20));
    assert_value(bench, 0, VOICE_TILT, 0);
    assert_value(bench, 1, VOICE_GAIN, 1);
    assert_value(bench, 1, VOICE_TILT, -3);
}

BENCH_TEST(mpe_members_have_the_patch_volume_and_pedal_of_the_manager)
{
    bench_set(bench, 0, "patch.transpose", "12");
    SEND(bench, RPN(0, 6, 2), ON(1, 60), ON(2, 62), ON(3, 64), CC(0, 7, 0), CC(0, 64, 127));
    assert_key(bench, 0, 72);
    assert_value(bench, 0, VOICE_GAIN, 0);
    assert_value(bench, 2, VOICE_GAIN, 1);
    SEND(bench, OFF(1, 60));
    assert_fates(bench, "OOO");
    SEND(bench, CC(0, 64, 0));
    assert_fates(bench, "rOO");
    SEND(bench, CC(0, 123, 0));
    assert_fates(bench, "rrO");
}

BENCH_TEST(an_mpe_note_stops_following_its_channel_when_its_key_goes_up)
{
    SEND(bench, RPN(0, 6, 1), BEND(1, 2048), ON(1, 60), OFF(1, 60), BEND(1, -2048), ON(1, 64));
    assert_key(bench, 0, 72);
    assert_key(bench, 1, 52);
}

BENCH_TEST(a_new_mpe_zone_takes_channels_from_the_other)
{
    SEND(bench, RPN(0, 6, 15), RPN(15, 6, 2), ON(12, 60), ON(13, 60));
    SEND(bench, BEND(15, 4096), BEND(0, -8192));
    assert_key(bench, 0, 58);
    assert_key(bench, 1, 61);
}

BENCH_TEST(only_the_first_and_last_channels_can_manage_a_zone)
{
    SEND(bench, RPN(4, 6, 3), ON(3, 60), ON(5, 60), BEND(4, 4096), BEND(3, 4096));
    assert_key(bench, 0, 61);
    assert_key(bench, 1, 60);
}

BENCH_TEST(a_channel_that_leaves_its_zone_keeps_no_note_and_bends_as_before)
{
    SEND(bench, RPN(0, 6, 3), CC(0, 64, 127), ON(3, 60), OFF(3, 60), RPN(0, 6, 0));
    assert_int_equal(bench_count(bench, FATE_ON), 0);
    SEND(bench, ON(3, 62), BEND(3, 4096), BEND(0, 4096));
    assert_key(bench, 1, 63);
}

BENCH_TEST(a_channel_that_enters_or_leaves_a_zone_is_reset)
{
    SEND(bench, BEND(1, 4096), PRESSURE(1, 127), CC(1, 74, 0), CC(0, 64, 127), ON(1, 40),
         ON(5, 40));
    SEND(bench, RPN(0, 6, 2), ON(1, 48), OFF(1, 48));
    assert_fates(bench, "rOr");
    assert_key(bench, 2, 48);
    assert_value(bench, 2, VOICE_GAIN, 1);
    assert_value(bench, 2, VOICE_TILT, 0);
    SEND(bench, BEND(1, 2048), BEND(2, 2048), RPN(0, 6, 1), ON(1, 48), ON(2, 48));
    assert_key(bench, 3, 60);
    assert_key(bench, 4, 48);
}

BENCH_TEST(the_timbre_pressure_and_resets_of_a_manager_reach_its_members)
{
    SEND(bench, RPN(0, 6, 2), CC(2, 74, 127), BEND(1, 2048), ON(1, 60), ON(2, 62));
    SEND(bench, CC(0, 74, 0), PRESSURE(0, 127));
    assert_value(bench, 0, VOICE_TILT, -3);
    assert_value(bench, 1, VOICE_TILT, -3.0 / 64);
    assert_value(bench, 0, VOICE_GAIN, pow(10, 3.0 / 20));
    SEND(bench, PRESSURE(2, 127), CC(0, 121, 0));
    assert_key(bench, 0, 60);
    assert_value(bench, 1, VOICE_GAIN, 1);
}

BENCH_TEST(zone_messages_on_a_member_are_ignored)
{
    bench_set(bench, 9, "patch.transpose", "12");
    ensemble_set_program(&bench->synth.ensemble, 5, bench->synth.ensemble.channels[9].patch);
    SEND(bench, RPN(0, 6, 3), CC(0, 64, 127), ON(1, 60), OFF(1, 60), CC(2, 11, 0), CC(2, 7, 0));
    SEND(bench, CC(2, 64, 0), CC(2, 121, 0), PROGRAM(2, 5), RPN(2, 2, 70), CC(2, 126, 1),
         ON(3, 62));
    assert_fates(bench, "OO");
    assert_key(bench, 1, 62);
    assert_value(bench, 0, VOICE_GAIN, 1);
}

BENCH_TEST(single_note_tuning_moves_sounding_notes)
{
    SEND(bench, ON(0, 60), ON(9, 64));
    SEND(bench, SYSEX_TUNING(0x02), 0, 2, 60, 61, 0x40, 0, 64, 0x7F, 0x7F, 0x7F, 0xF7);
    assert_key(bench, 0, 61.5);
    assert_key(bench, 1, 64);
    SEND(bench, SYSEX_TUNING(0x07), 0, 0, 1, 64, 70, 0x20, 9, 0xF7);
    assert_key(bench, 1, 70.25 + 9.0 / 16384);
}

BENCH_TEST(octave_tuning_reaches_the_channels_that_it_names)
{
    SEND(bench, ON(0, 60), ON(0, 76), ON(7, 60), ON(15, 60));
    SEND(bench, SYSEX_TUNING(0x08), 2, 0, 1, 0, 64, 64, 64, 127, 64, 64, 64, 64, 64, 64, 64, 0xF7);
    SEND(bench, SYSEX_TUNING(0x09), 0, 1, 0, 0x60, 5);
    for (int note = 1; note < 12; note++)
        SEND(bench, 0x40, 0);
    SEND(bench, 0xF7);
    assert_key(bench, 0, 59.36);
    assert_key(bench, 1, 76.63);
    assert_key(bench, 2, 60.5 + 5.0 / 8192);
    assert_key(bench, 3, 59.36);
}

/* Tunes each of the first `keys` keys to half its number. Kind 4 has a bank number, kind 1 none. */
static void send_dump(struct bench *bench, uint8_t kind, int keys)
{
    SEND(bench, 0xF0, 0x7E, 0, 0x08, kind);
    for (int i = 0; i < (kind == 4) + 1 + 16; i++)
        SEND(bench, ' ');
    for (int key = 0; key < keys; key++)
        SEND(bench, (uint8_t)(key / 2), key % 2 ? 0x40 : 0, 0);
    SEND(bench, 0, 0xF7);
}

BENCH_TEST(a_whole_tuning_dump_tunes_every_key)
{
    for (uint8_t kind = 1; kind <= 4; kind += 3) {
        bench_reopen(bench, BENCH_VOICES);
        SEND(bench, ON(0, 60));
        send_dump(bench, kind, 127);
        assert_key(bench, 0, 60);
        send_dump(bench, kind, 128);
        SEND(bench, ON(0, 127));
        assert_key(bench, 0, 30);
        assert_key(bench, 1, 63.5);
    }
}

BENCH_TEST(short_and_foreign_system_exclusive_messages_change_nothing)
{
    SEND(bench, ON(0, 60));
    SEND(bench, SYSEX_TUNING(0x02), 0, 2, 60, 61, 0, 0, 0xF7);
    SEND(bench, SYSEX_TUNING(0x08), 3, 0x7F, 0x7F, 0, 0, 0xF7);
    SEND(bench, 0xF0, 0x7D, 0x7F, 0x08, 0x02, 0, 1, 60, 61, 0, 0, 0xF7);
    SEND(bench, SYSEX_TUNING(0x02), 0xF7, 0xF0, 0xF7);
    assert_int_equal(bench->commands, 1);
}

BENCH_TEST(random_bends_and_parameters_add_up_to_the_pitch)
{
    uint64_t random = 1;

    for (int round = 0; round < 2000; round++) {
        const uint8_t channel = (uint8_t)random_below(&random, CHANNELS);
        const uint8_t key = (uint8_t)(48 + random_below(&random, 48));
        const uint8_t range = (uint8_t)random_below(&random, 13);
        const uint8_t cents = (uint8_t)random_below(&random, 100);
        const uint8_t coarse = (uint8_t)(52 + random_below(&random, 25));
        const int fine = (int)random_below(&random, 16384);
        const int bend = (int)random_below(&random, 16384) - 8192;

        SEND(bench, ON(channel, key), BEND(channel, bend), RPN(channel, 2, coarse));
        SEND(bench, RPN(channel, 0, range), CC(channel, 38, cents));
        SEND(bench, RPN(channel, 1, (uint8_t)(fine / 128)), CC(channel, 38, (uint8_t)(fine % 128)));
        assert_key(bench, (size_t)round,
                   key + (coarse - 64) + (fine - 8192) / 8192.0 +
                       (range + cents / 100.0) * bend / 8192);
        SEND(bench, OFF(channel, key));
        bench_wait(bench, 1);
    }
}

static void send_at_random(struct bench *bench, uint64_t *random)
{
    static const uint8_t channels[] = {0, 1, 2, 14, 15};
    static const char *const modes[] = {"poly", "mono", "legato"};
    const uint8_t channel = channels[random_below(random, COUNT_OF(channels))];
    const uint8_t key = (uint8_t)(60 + random_below(random, 6));
    const uint8_t value = (uint8_t)random_below(random, 128);
    const uint32_t percent = random_below(random, 100);

    if (percent < 35)
        SEND(bench, ON_AT(channel, key, value));
    else if (percent < 60)
        SEND(bench, OFF(channel, key));
    else if (percent < 75)
        SEND(bench, CC(channel, key % 2 ? 64 : 66, value));
    else if (percent < 85)
        SEND(bench, CC(channel, (uint8_t)random_below(random, 128), value));
    else if (percent < 88)
        SEND(bench, RPN(channel, 6, (uint8_t)(value % 16)));
    else if (percent < 89)
        SEND(bench, GM_ON);
    else if (percent < 90)
        bench_set(bench, channel, "envelope.sustain", value % 2 ? "0" : "1");
    else if (percent < 91)
        bench_set(bench, channel, "envelope.release", value % 2 ? "2" : "0.1");
    else if (percent < 94)
        bench_set(bench, channel, "patch.mode", modes[value % 3]);
    else
        SEND(bench, (uint8_t)random_bits(random), key, value);
}

BENCH_TEST(random_streams_keep_to_the_voice_limit_and_leave_no_note_stuck)
{
    for (uint64_t seed = 0; seed < 40; seed++) {
        const uint32_t limit = 1 + (uint32_t)seed;
        uint64_t random = seed;

        bench_reopen(bench, limit);
        for (int step = 0; step < 1000; step++) {
            bench_wait(bench, random_below(&random, 3) * 0.002);
            send_at_random(bench, &random);
            assert_true(bench_count(bench, FATE_ON) <= limit);
        }
        for (uint8_t channel = 0; channel < 16; channel++) {
            for (uint8_t key = 0; key < 128; key++)
                SEND(bench, OFF(channel, key));
            SEND(bench, CC(channel, 64, 0), CC(channel, 66, 0));
        }
        assert_true(bench->note_count > 100);
        assert_int_equal(bench_count(bench, FATE_ON), 0);
        for (size_t i = 0; i < bench->note_count; i++)
            assert_true(bench->notes[i].end <= bench->frame + UINT64_C(3) * BENCH_RATE);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_stream_keeps_its_own_unfinished_message),
        cmocka_unit_test(a_bend_moves_the_sounding_and_the_later_notes_of_its_channel),
        cmocka_unit_test(registered_parameters_set_the_bend_range_and_the_tuning),
        cmocka_unit_test(data_entry_reaches_only_a_selected_registered_parameter),
        cmocka_unit_test(each_registered_parameter_has_its_own_coarse_and_fine_byte),
        cmocka_unit_test(increment_and_decrement_step_each_registered_parameter_by_its_own_unit),
        cmocka_unit_test(master_volume_balance_and_tuning_reach_every_channel),
        cmocka_unit_test(gs_and_xg_set_scale_tunings_and_master_controls),
        cmocka_unit_test(a_velocity_prefix_refines_one_note_and_the_soft_pedal_softens_new_ones),
        cmocka_unit_test(active_sensing_lets_go_of_only_the_input_that_has_stopped),
        cmocka_unit_test(volume_expression_pan_wheel_and_timbre_have_their_laws),
        cmocka_unit_test(a_fine_byte_refines_its_coarse_one_until_the_next),
        cmocka_unit_test(a_fine_byte_alone_is_a_controller_of_its_own),
        cmocka_unit_test(key_pressure_reaches_one_note_and_channel_pressure_all),
        cmocka_unit_test(reset_all_controllers_undoes_the_performance_and_keeps_the_mix),
        cmocka_unit_test(system_reset_silences_every_channel),
        cmocka_unit_test(a_program_change_spares_sounding_notes_and_ignores_an_empty_program),
        cmocka_unit_test(mpe_members_bend_by_48_semitones_and_the_manager_adds_its_own),
        cmocka_unit_test(mpe_pressure_and_timbre_belong_to_one_note),
        cmocka_unit_test(mpe_members_have_the_patch_volume_and_pedal_of_the_manager),
        cmocka_unit_test(an_mpe_note_stops_following_its_channel_when_its_key_goes_up),
        cmocka_unit_test(a_new_mpe_zone_takes_channels_from_the_other),
        cmocka_unit_test(only_the_first_and_last_channels_can_manage_a_zone),
        cmocka_unit_test(a_channel_that_leaves_its_zone_keeps_no_note_and_bends_as_before),
        cmocka_unit_test(a_channel_that_enters_or_leaves_a_zone_is_reset),
        cmocka_unit_test(the_timbre_pressure_and_resets_of_a_manager_reach_its_members),
        cmocka_unit_test(zone_messages_on_a_member_are_ignored),
        cmocka_unit_test(single_note_tuning_moves_sounding_notes),
        cmocka_unit_test(octave_tuning_reaches_the_channels_that_it_names),
        cmocka_unit_test(a_whole_tuning_dump_tunes_every_key),
        cmocka_unit_test(short_and_foreign_system_exclusive_messages_change_nothing),
        cmocka_unit_test(random_bends_and_parameters_add_up_to_the_pitch),
        cmocka_unit_test(random_streams_keep_to_the_voice_limit_and_leave_no_note_stuck),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
