/* What a Standard MIDI File becomes: the order of its events, its ports, and its flaws. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/unit.h"

#include "control/base/memory.h"
#include "control/score/score.h"

/* Files are in hexadecimal. They have 100 ticks a beat, so 0x64 ticks are half a second. */
#define HEADER(type, tracks) "4d546864 00000006 000" #type " 000" #tracks " 0064 "
#define TRACK(length) " 4d54726b 000000" #length " "
#define END " 00ff2f00 "
#define NOTE " 00903c40 64803c00 "
#define NOTE_PLAYED "0 90 3c 40, 0.5 80 3c 0"

/*
 * Compares the file's events with `wanted`, and its warning or refusal with `complaint`. The tempo
 * map counts only if `wanted` has one.
 */
static void expect(const char *hex, const char *wanted, const char *complaint)
{
    struct settings *settings = allocate(1, sizeof *settings);
    struct buffer file = {0}, text = {0};
    struct score score;
    struct error error;

    for (; *hex; hex += *hex == ' ' ? 1 : 2)
        if (*hex != ' ')
            buffer_append(&file,
                          &(uint8_t){(uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16)}, 1);
    field_set_defaults(settings_table(), settings);

    const bool ok = score_parse(&score, "f.mid", file.data, file.size, settings, &error);

    for (size_t i = 0; ok && i < score.count; i++) {
        const struct call *call = score.events[i].call;

        if (call->command->effect == EFFECT_TAKES_CLOCK && !strstr(wanted, "/midi/tempo"))
            continue;
        buffer_print(&text, "%s%g%s", text.size > 0 ? ", " : "", score.events[i].time,
                     strcmp(call->command->address, "/midi") == 0 ? "" : call->command->address);
        for (size_t n = 0; n < call->count; n++)
            buffer_print(&text, " %x", (unsigned)call->numbers[n]);
    }
    char *got = buffer_take_text(&text);
    const char *said = ok ? score.warning.text : error.text;

    assert_string_equal(got, wanted);
    assert_string_equal(*complaint && strstr(said, complaint) ? complaint : said, complaint);
    free(got);
    score_free(&score);
    buffer_free(&file);
    free(settings);
}

TEST(flaws_that_cost_no_notes_get_a_warning)
{
    expect(HEADER(1, 1) TRACK(0c) NOTE END "1a1a", NOTE_PLAYED, "");
    expect(HEADER(1, 2) TRACK(0c) NOTE END, NOTE_PLAYED, "fewer tracks");
    expect(HEADER(1, 1) TRACK(04) END TRACK(0c) NOTE END, NOTE_PLAYED, "more tracks");
    expect(HEADER(1, 1) TRACK(14) "00ff5104 0f424000" NOTE END, "0 90 3c 40, 1 80 3c 0", "tempo");
    expect(HEADER(1, 1) TRACK(12) "00ff5102 0f42" NOTE END, NOTE_PLAYED, "tempo");
    expect(HEADER(1, 1) TRACK(0c) NOTE "00ff2f", NOTE_PLAYED, "End of Track");
    expect(HEADER(1, 1) TRACK(0c) NOTE, NOTE_PLAYED, "End of Track");
    expect(HEADER(1, 2) TRACK(08) NOTE TRACK(04) END, NOTE_PLAYED, "End of Track");
    expect(HEADER(1, 1) TRACK(ff) NOTE END, NOTE_PLAYED, "shorter");
    expect(HEADER(1, 2) TRACK(07) END TRACK(0c) NOTE END, NOTE_PLAYED, "shorter");
    expect(HEADER(1, 2) TRACK(06) NOTE END TRACK(04) END, NOTE_PLAYED, "longer");
    expect(HEADER(1, 2) TRACK(04) END "000000" TRACK(0c) NOTE END, NOTE_PLAYED, "no chunk");
}

TEST(a_file_that_has_lost_notes_is_refused)
{
    expect(HEADER(1, 1) TRACK(0c) "00903c40", "", "truncated");
    expect(HEADER(1, 1) TRACK(0c) "00903c40 64803c", "", "truncated");
    expect(HEADER(1, 1), "", "truncated");
}

TEST(the_tracks_of_type_2_follow_each_other_from_the_default_tempo)
{
    expect(HEADER(2, 2) TRACK(13) "00ff5103 0f4240" NOTE "64ff2f00" TRACK(0c) NOTE END,
           "0/midi/tempo 3c 0, 0 90 3c 40, 1/midi/tempo 3c 1, 1 80 3c 0, "
           "2/midi/tempo 78 4, 2 90 3c 40, 2.5 80 3c 0",
           "");
}

TEST(ports_are_numbered_from_the_lowest_that_has_channel_messages)
{
    expect(HEADER(1, 2) TRACK(0d) "00ff210107 00b00700" END TRACK(11) "00ff210102" NOTE END,
           "0/midi/port 1 b0 7 0, " NOTE_PLAYED, "");
}

TEST(in_a_tick_resets_come_first_and_note_offs_before_note_ons)
{
    expect(HEADER(1, 2) TRACK(0c) "64903c50 64803c00" END TRACK(0c) NOTE END,
           NOTE_PLAYED ", 0.5 90 3c 50, 1 80 3c 0", "");
    expect(HEADER(0, 1) TRACK(14) "00903c40 64903e40 00903e00 00903c00" END,
           "0 90 3c 40, 0.5 90 3c 0, 0.5 90 3e 40, 0.5 90 3e 0", "");
    expect(HEADER(1, 2) TRACK(0c) NOTE END TRACK(10) "00b00700 00f0057e7f0901f7" END,
           "0 b0 7 0, 0 f0 7e 7f 9 1 f7, " NOTE_PLAYED, "");
}

TEST(notes_that_overlap_on_a_key_each_last_to_their_own_end)
{
    expect(HEADER(0, 1) TRACK(14) "00903c40 64903c20 64803c00 64803c00" END,
           "0 90 3c 40, 0.5 90 3c 20, 1/midi/hold 1 3c 20, 1.5 80 3c 0", "");
    expect(HEADER(1, 2) TRACK(0d) "00903c40 822c803c00" END TRACK(0c) "64903c20 64803c00" END,
           "0 90 3c 40, 0.5 90 3c 20, 1/midi/hold 1 3c 40, 1.5 80 3c 0", "");
}

TEST(a_note_on_that_is_merely_repeated_ends_with_its_one_note_off)
{
    expect(HEADER(0, 1) TRACK(18) "00903c40" NOTE "64903c40 64803c00" END,
           "0 90 3c 40, " NOTE_PLAYED ", 1 90 3c 40, 1.5 80 3c 0", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flaws_that_cost_no_notes_get_a_warning),
        cmocka_unit_test(a_file_that_has_lost_notes_is_refused),
        cmocka_unit_test(the_tracks_of_type_2_follow_each_other_from_the_default_tempo),
        cmocka_unit_test(ports_are_numbered_from_the_lowest_that_has_channel_messages),
        cmocka_unit_test(in_a_tick_resets_come_first_and_note_offs_before_note_ons),
        cmocka_unit_test(notes_that_overlap_on_a_key_each_last_to_their_own_end),
        cmocka_unit_test(a_note_on_that_is_merely_repeated_ends_with_its_one_note_off),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
