/* From a stream of MIDI bytes to whole messages. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/synth/midi_parser.h"
#include "tests/unit/unit.h"

/* `stream` is bytes in hexadecimal. `wanted` is the same, with a space after each message only. */
static void assert_parsed(const char *stream, const char *wanted)
{
    struct midi_parser parser = {.size = 0};
    char messages[256] = "";
    size_t length = 0;

    for (char *end; *stream; stream = end) {
        const size_t size = midi_parse(&parser, (uint8_t)strtoul(stream, &end, 16));

        for (size_t i = 0; i < size && length + 4 < sizeof messages; i++)
            length += (size_t)snprintf(messages + length, sizeof messages - length, "%02x%s",
                                       parser.bytes[i], i + 1 == size ? " " : "");
    }
    assert_string_equal(messages, wanted);
}

TEST(each_status_has_its_length)
{
    static const size_t channel_sizes[] = {3, 3, 3, 3, 2, 2, 3};
    static const size_t system_sizes[] = {2, 3, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

    for (unsigned status = 0x80; status < 0xF0; status++)
        assert_int_equal(midi_message_size((uint8_t)status), channel_sizes[status / 16 - 8]);
    for (unsigned status = 0xF1; status <= 0xFF; status++)
        assert_int_equal(midi_message_size((uint8_t)status), system_sizes[status - 0xF1]);
}

TEST(running_status_lasts_until_another_status)
{
    assert_parsed("90 3c 40 3e 41 c1 05 06", "903c40 903e41 c105 c106 ");
    assert_parsed("90 3c 40 f2 01 02 3e 41", "903c40 f20102 ");
    assert_parsed("90 3c 40 f3 01 3e 41", "903c40 ");
    assert_parsed("90 3c 40 f6 3e 41", "903c40 ");
    assert_parsed("90 3c 40 f0 01 f7 3e 41", "903c40 f001 ");
}

TEST(real_time_bytes_may_come_anywhere)
{
    assert_parsed("f8 90 fa 3c fe 40 f8 3e fc 41", "903c40 903e41 ");
    assert_parsed("f0 01 f8 02 fe f7", "f00102 ");
}

TEST(stray_bytes_and_unfinished_messages_are_dropped)
{
    assert_parsed("05 06 f7 90 3c 80 3c 00", "803c00 ");
    assert_parsed("90 3c f7 40 40", "");
    assert_parsed("f0 01 02 90 3c 40 f7", "903c40 ");
}

TEST(system_exclusive_is_whole_up_to_its_limit_and_skipped_past_it)
{
    struct midi_parser parser = {.size = 0};

    for (size_t size = MAX_SYSEX_BYTES + 2; size > MAX_SYSEX_BYTES - 2; size--) {
        assert_int_equal(midi_parse(&parser, 0xF0), 0);
        for (size_t i = 1; i < size; i++)
            assert_int_equal(midi_parse(&parser, (uint8_t)(i % 128)), 0);
        assert_int_equal(midi_parse(&parser, 0xF7), size <= MAX_SYSEX_BYTES ? size : 0);
    }
}

TEST(random_messages_survive_noise_running_status_and_real_time_bytes)
{
    struct midi_parser parser = {.size = 0};
    uint64_t random = 1;
    uint8_t running = 0;

    for (int round = 0; round < 50000; round++) {
        const uint8_t status = running && random_below(&random, 2)
                                   ? running
                                   : (uint8_t)(0x80 + random_below(&random, 0x70));
        const uint8_t message[] = {status, (uint8_t)random_below(&random, 128),
                                   (uint8_t)random_below(&random, 128)};
        const size_t size = (status & 0xE0) == 0xC0 ? 2 : 3;

        for (size_t i = status == running; i < size; i++) {
            if (random_below(&random, 4) == 0)
                assert_int_equal(midi_parse(&parser, (uint8_t)(0xF8 + random_below(&random, 7))),
                                 0);
            assert_int_equal(midi_parse(&parser, message[i]), i + 1 == size ? size : 0);
        }
        assert_memory_equal(parser.bytes, message, size);
        running = status;
        while (random_below(&random, 3) == 0) {
            midi_parse(&parser, (uint8_t)random_bits(&random));
            running = 0;
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_status_has_its_length),
        cmocka_unit_test(running_status_lasts_until_another_status),
        cmocka_unit_test(real_time_bytes_may_come_anywhere),
        cmocka_unit_test(stray_bytes_and_unfinished_messages_are_dropped),
        cmocka_unit_test(system_exclusive_is_whole_up_to_its_limit_and_skipped_past_it),
        cmocka_unit_test(random_messages_survive_noise_running_status_and_real_time_bytes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
