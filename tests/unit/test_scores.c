/* Text, OSC and MIDI scores, and the OSC messages that pass through liblo. */
#include <stdlib.h>

#include "tests/unit/reading.h"

#include "control/base/bytes.h"
#include "control/score/score.h"

#define MIDI_HEADER "MThd\0\0\0\6\0\0\0\1\0\x60MTrk"         /* type 0, 96 ticks a beat */
#define AMP_MESSAGE "/bank/amp\0\0\0,if\0\0\0\0\7\x3F\0\0\0" /* row 7 to 0.5 */

static bool parse(struct score *score, const char *name, const uint8_t *data, size_t size,
                  struct error *error)
{
    static struct settings settings;

    if (settings.bank_size == 0)
        field_set_defaults(settings_table(), &settings);
    return score_parse(score, name, data, size, &settings, error);
}

static void expect_event(const struct score *score, size_t index, double time, const char *address,
                         double first, double second)
{
    assert_true(index < score->count);
    assert_near(score->events[index].time, time, 1e-9);
    assert_string_equal(score->events[index].call->command->address, address);
    assert_true(score->events[index].call->numbers[0] == first);
    assert_true(score->events[index].call->numbers[1] == second);
}

static void put_word(struct buffer *to, size_t word)
{
    uint8_t bytes[4];

    write_be32(bytes, (uint32_t)word);
    buffer_append(to, bytes, sizeof bytes);
}

static void put_bundle(struct buffer *to, uint32_t seconds, const uint8_t *message, size_t size)
{
    put_word(to, 20 + size);
    buffer_append(to, "#bundle", 8);
    put_word(to, seconds);
    put_word(to, 0);
    put_word(to, size);
    buffer_append(to, message, size);
}

TEST(a_text_score_is_sorted_and_equal_times_keep_their_order)
{
    uint64_t seed = 7;

    for (uint32_t style = 0; style < SAVE_STYLES; style++) {
        struct buffer text = {0}, file = {0};
        uint32_t times[200];
        struct score score;
        struct error error;
        size_t next = 0;

        for (size_t row = 0; row < COUNT_OF(times); row++) {
            times[row] = random_below(&seed, 10);
            buffer_print(&text, " %u.5\t/Bank/AMP %zu 0.25 # note\n\n", times[row], row);
        }
        buffer_append(&text, "", 1);
        save_as(&file, (char *)text.data, style);
        assert_true(parse(&score, "s", file.data, file.size, &error));
        assert_int_equal(score.count, COUNT_OF(times));
        for (uint32_t time = 0; time < 10; time++)
            for (uint32_t row = 0; row < COUNT_OF(times); row++)
                if (times[row] == time)
                    expect_event(&score, next++, time + 0.5, "/bank/amp", row, 0.25);
        score_free(&score);
        buffer_free(&text);
        buffer_free(&file);
    }
}

TEST(each_end_mark_of_sclang_sets_the_length_of_an_osc_score)
{
    static const struct {
        const uint8_t *data;
        size_t size;
    } marks[] = {
        {BYTES("\0\0\0\0,\0\0\0")},
        {BYTES("\0\0\0\0")},
        {BYTES("\0\0\0\0,i\0\0\0\0\0\0")},
        {BYTES("c_set\0\0\0,ii\0\0\0\0\0\0\0\0\0")},
        {BYTES("/c_set\0\0,ii\0\0\0\0\0\0\0\0\0")},
        {BYTES("none\0\0\0\0,\0\0\0")},
    };

    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        struct buffer file = {0};
        struct score score;
        struct error error;

        put_bundle(&file, 1, BYTES(AMP_MESSAGE));
        put_bundle(&file, 3, marks[i].data, marks[i].size);
        assert_true(parse(&score, "s", file.data, file.size, &error));
        assert_true(score.count == 1 && score.end == 3);
        expect_event(&score, 0, 1, "/bank/amp", 7, 0.5);
        score_free(&score);
        buffer_free(&file);
    }
}

TEST(messages_survive_encoding_with_or_without_a_slash)
{
    static const char *const addresses[] = {"/a", "", "abc", "bank/set", "#x"};
    struct decoder decoder = {0};
    uint64_t seed = 8;

    for (size_t round = 0; round < 500; round++) {
        const struct arg args[] = {arg_text(&"abcdefgh"[random_below(&seed, 9)]),
                                   arg_int(random_bits(&seed)),
                                   {ARG_DOUBLE, .number = random_signed(&seed)},
                                   arg_float((float)random_signed(&seed))};
        const struct message sent = {addresses[round % 5], args, random_below(&seed, 5)};
        struct buffer packet = {0};
        struct message got;
        struct error error;

        message_encode(&sent, &packet);
        assert_true(message_decode(&decoder, packet.data, packet.size, &got, &error));
        assert_string_equal(got.address, sent.address);
        assert_int_equal(got.count, sent.count);
        for (size_t i = 0; i < got.count; i++)
            assert_true(got.args[i].type == args[i].type && got.args[i].number == args[i].number &&
                        (i > 0 || strcmp(got.args[i].text, args[i].text) == 0));
        buffer_free(&packet);
    }
    decoder_free(&decoder);
}

TEST(blobs_switches_and_midi_arguments_are_decoded)
{
    struct decoder decoder = {0};
    struct message got;
    struct error error;

    assert_true(message_decode(&decoder, BYTES("/a\0\0,bTmb\0\0\0\0\0\0\3xyz\0\1\2\3\4\0\0\0\0"),
                               &got, &error));
    assert_true(got.count == 4 && got.args[0].size == 3 && got.args[3].size == 0);
    assert_memory_equal(got.args[0].bytes, "xyz", 3);
    assert_true(got.args[1].type == ARG_SWITCH && got.args[1].number == 1);
    assert_memory_equal(got.args[2].bytes, "\1\2\3\4", 4);
    decoder_free(&decoder);
}

TEST(midi_times_follow_random_tempo_changes)
{
    uint64_t seed = 9;

    for (int round = 0; round < 20; round++) {
        struct buffer file = {0};
        double times[50], beats[50], time = 0, beat = 0;
        struct score score;
        struct error error;

        if (round % 2)
            buffer_append(&file, "RIFF\0\0\0\0RMIDdata\0\0\0\0", 20);
        buffer_append(&file, BYTES(MIDI_HEADER));
        put_word(&file, 12 * COUNT_OF(times));
        for (size_t i = 0; i < COUNT_OF(times); i++) {
            const uint32_t ticks = random_below(&seed, 1 << 14);
            const uint32_t tempo = 1 + random_below(&seed, 0xFFFFFF);
            const uint8_t note[] = {(uint8_t)(0x80 | ticks >> 7), ticks & 0x7F, 0x90, (uint8_t)i,
                                    1};

            buffer_append(&file, "\0\xFF\x51", 3);
            put_word(&file, 3 << 24 | tempo);
            buffer_append(&file, note, sizeof note);
            times[i] = time += ticks / 96.0 * tempo / 1e6;
            beats[i] = beat += ticks / 96.0;
        }
        assert_true(parse(&score, "s", file.data, file.size, &error));
        for (size_t i = 0, at = 0; i < COUNT_OF(times); i++) {
            while (score.events[at].call->command->effect == EFFECT_TAKES_CLOCK)
                at++;
            expect_event(&score, at, times[i], "/midi", 0x90, (double)i);

            /* Each note but the last has a change of tempo on its tick. */
            if (i + 1 < COUNT_OF(times))
                assert_near(score.events[at - 1].call->numbers[1], beats[i], 1e-9);
            at++;
        }
        score_free(&score);
        buffer_free(&file);
    }
}

TEST(a_bad_score_gives_its_place_and_cause)
{
    static const struct {
        const char *name;
        const uint8_t *data;
        size_t size;
        const char *cause;
    } cases[] = {
        {"s", BYTES("\n/bank/amp 0 1\n"), "s:2: a line starts with its time"},
        {"s", BYTES("-1 /bank/amp 0 1\n"), "s:1: time: -1 is out of range"},
        {"s", BYTES("0 /patch/load 1 \"a\n"), "s:1: a quote is not closed"},
        {"s", BYTES("\1\2\3\0"), "s: not a score"},
        {"s.MIDI", BYTES("text"), "s.MIDI: byte 0: not a MIDI file, which starts with MThd"},
        {"s", BYTES(MIDI_HEADER "\0\0\0\3\0\x40\x40"), "s: byte 23: a data byte comes before"},
        {"s", BYTES(MIDI_HEADER "\0\0\0\3\0\x90\x40"), "truncated inside an event"},
        {"s", BYTES("\0\0\0\x20#bundle\0"), "s: byte 0: the file is truncated"},
    };
    struct score score;
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(parse(&score, cases[i].name, cases[i].data, cases[i].size, &error));
        assert_says(error, cases[i].cause);
        score_free(&score);
    }
}

TEST(a_damaged_score_is_read_in_order_or_refused_by_name)
{
    struct buffer files[3] = {{0}};
    uint64_t seed = 10;

    buffer_print(&files[0], "1 /bank/set 0 440 0.5\n0 /note/on 1 60 100 # c\n");
    buffer_append(&files[1], BYTES(MIDI_HEADER "\0\0\0\x0B\0\x90\x40\x40\x60\x40\0\0\xFF\x2F\0"));
    put_bundle(&files[2], 2, BYTES(AMP_MESSAGE));
    put_bundle(&files[2], 1, BYTES(AMP_MESSAGE));
    for (size_t round = 0; round < 6000; round++) {
        struct buffer file = damage(files[round % 3].data, files[round % 3].size, &seed);
        struct score score;
        struct error error = {""};
        const bool ok = parse(&score, "name", file.data, file.size, &error);

        if (!ok)
            assert_says(error, "name:");
        for (size_t i = 0; ok && i < score.count; i++)
            assert_true(score.events[i].time >= (i ? score.events[i - 1].time : 0) &&
                        score.events[i].time <= score.end);
        score_free(&score);
        buffer_free(&file);
    }
    for (size_t i = 0; i < COUNT_OF(files); i++)
        buffer_free(&files[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_text_score_is_sorted_and_equal_times_keep_their_order),
        cmocka_unit_test(each_end_mark_of_sclang_sets_the_length_of_an_osc_score),
        cmocka_unit_test(messages_survive_encoding_with_or_without_a_slash),
        cmocka_unit_test(blobs_switches_and_midi_arguments_are_decoded),
        cmocka_unit_test(midi_times_follow_random_tempo_changes),
        cmocka_unit_test(a_bad_score_gives_its_place_and_cause),
        cmocka_unit_test(a_damaged_score_is_read_in_order_or_refused_by_name),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
