/* Scala, Ableton and AnaMark tunings, against frequencies that are worked out here. */
#include <stdlib.h>

#include "tests/unit/reading.h"

#include "control/formats/format.h"
#include "control/formats/tuning/scala_pitch.h"
#include "control/model/tuning.h"

#define TWELVE "x\n12\n100.\n200.\n300.\n400.\n500.\n600.\n700.\n800.\n900.\n1000.\n1100.\n2/1\n"
#define KEY_0_HZ (440 * exp2(-69.0 / 12))
#define assert_hz(tuning, key, wanted) assert_near((tuning).hz[key] / (wanted), 1, 1e-9)

static bool read_saved(const char *name, const char *text, uint32_t style, struct tuning *tuning,
                       struct error *error)
{
    struct library_file file = {.path = duplicate_text(name)};

    save_as(&file.content, text, style);

    const bool ok =
        format_by_ending(file_formats, FILE_SCALE, name)->read.scale(&file, NULL, tuning, error);

    free(file.path);
    buffer_free(&file.content);
    return ok;
}

/* Each way of saving the text must give the same tuning. */
static struct tuning tuning_of(const char *name, const char *text)
{
    struct tuning plain, saved;
    struct error error = {""};

    read_saved(name, text, 0, &plain, &error);
    assert_string_equal(error.text, "");
    for (uint32_t style = 1; style < SAVE_STYLES; style++) {
        assert_true(read_saved(name, text, style, &saved, &error));
        assert_memory_equal(&saved, &plain, sizeof plain);
    }
    return plain;
}

TEST(pitches_are_read_as_meant)
{
    const double fifth = 1200 * log2(1.5);
    const struct {
        const char *line;
        double cents;
    } cases[] = {
        {"3/2", fifth},       {"3 / 2 fifth", fifth},  {"3/2: the fifth", fifth},
        {"3:2", fifth},       {"3 : 2", fifth},        {"1.5/1", fifth},
        {"3/2 E\\", fifth},   {"3/2E4", fifth},        {"700c", 700},
        {"700 c", 700},       {"700 Cents", 700},      {"700¢", 700},
        {"700.0 cents", 700}, {"-50c", -50},           {"7st", 700},
        {"7.0E+02", 700},     {"7\\12", 700},          {"7 \\ 12 ! G", 700},
        {"-1\\24", -50},      {"1\\2<9/4>", fifth},    {"2", 1200},
        {"2 C", 1200},        {"2 octave", 1200},      {"2: octave", 1200},
        {"408.", 408},        {"408. / 3 steps", 408}, {"408.0 329.6 Hz", 408},
        {"10/20", -1200},
    };
    struct error error = {""};

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double octaves = NAN;

        scala_pitch_parse(cases[i].line, &octaves, &error);
        assert_string_equal(fabs(1200 * octaves - cases[i].cents) < 1e-9 ? "" : cases[i].line, "");
    }
}

TEST(a_pitch_that_is_in_doubt_is_refused)
{
    static const char *const lines[] = {"2:3",       "4:5:6",   "6:5:4",    "2^(7/12)", "2**3",
                                        "9/8*81/80", "440Hz",   "440.0 Hz", "7\\0",     "7\\13ed3",
                                        "7\\13<3",   "701,955", "3/",       "G"};
    struct error error;
    double octaves;

    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        assert_false(scala_pitch_parse(lines[i], &octaves, &error));
        assert_says(error, lines[i]);
    }
}

TEST(a_reference_pitch_is_followed)
{
    struct tuning tuning = tuning_of("a.ascl", TWELVE "! @ABL REFERENCE_PITCH 3 9 432.0\n");

    assert_hz(tuning, 69, 432);
    assert_hz(tuning, 57, 216);
    tuning = tuning_of("a.ascl", TWELVE "!@ABL  REFERENCE_PITCH 4 9 415\n");
    assert_hz(tuning, 69, 415);
    tuning = tuning_of("a.ascl", TWELVE "! @ABL REFERENCE_PITCH 1 0 73\n"); /* a scale on D */
    assert_hz(tuning, 62, 292);
    tuning = tuning_of("a.ascl", "x\n2\n3/2\n3\n! @ABL REFERENCE_PITCH 3 1 900\n");
    assert_hz(tuning, 60, 300);
    assert_hz(tuning, 61, 600);
    tuning = tuning_of("a.ascl", TWELVE "!! @ABL REFERENCE_PITCH 3 9 432.0\n");
    assert_hz(tuning, 69, 440);
}

TEST(a_description_may_be_blank_or_follow_a_blank_line)
{
    assert_hz(tuning_of("a.scl", "! a\n\n1\n3/2\n"), 61, 1.5 * MIDDLE_C_HZ);
    assert_hz(tuning_of("a.scl", "! a\n \nFifths\n1\n3/2\n"), 61, 1.5 * MIDDLE_C_HZ);
}

TEST(anamark_cents)
{
    struct tuning tuning =
        tuning_of("a.tun", "; a\n[Tuning]\nnote 60=6000\nNOTE61 = 6150 ; b\n[Other]\n?\n");

    assert_hz(tuning, 61, KEY_0_HZ * exp2(6150.0 / 1200));
    assert_hz(tuning, 69, 440);
    tuning = tuning_of(
        "a.TUN",
        "[exact tuning]\nBaseFreq=10 # Hz\nnote 1=\"500.5\"\nnote 2=1200\n[Tuning]\nnote 4=1\n");
    assert_hz(tuning, 4, 40);
    assert_hz(tuning, 7, 80 * exp2(500.5 / 1200));
}

TEST(anamark_formulas)
{
    struct tuning tuning = tuning_of(
        "a.tun", "[Scale Begin]\nFormatVersion=200\n[Exact Tuning]\nnote 1=5\n"
                 "[Functional Tuning]\nInitEqual = (60, 200)\n"
                 "note 61=\"#=60 *3 /2\"\nnote 62=\"#>-2 % 1200 ~3\"\nnote 59=\"#>1 + -10 ~-2\"\n"
                 "note 70=\"#100 +=60\"\nnote 60=\"! 400\"\n[Scale End]\n[Functional Tuning]\nnote "
                 "60=\"#1\"\n");

    assert_hz(tuning, 57, 400 * exp2(-3.0 / 12));
    assert_hz(tuning, 58, 360);
    assert_hz(tuning, 60, 400);
    assert_hz(tuning, 63, 1200);
    assert_hz(tuning, 64, 1600);
    assert_hz(tuning, 65, 400 * exp2(5.0 / 12));
    assert_hz(tuning, 70, 600);
    tuning = tuning_of("a.tun", "[Functional Tuning]\n[Mapping]\nLoopSize=12\nKeyboard 10=9\n");
    assert_hz(tuning, 70, 440);
    assert_hz(tuning, 57, 220);
}

TEST(a_bad_tuning_gives_its_line_and_cause)
{
    static const char *const cases[][3] = {
        {"a.ascl", TWELVE "! @ABL REFERENCE_PITCH 3 12 440", "a.ascl:15: the reference's degree"},
        {"a.ascl", TWELVE "! @ABL REFERENCE_PITCH 3 9", "the reference frequency"},
        {"a.tun", "[Tuning]\nnote 128=1", "a.tun:2: note 128: 128 is out of range"},
        {"a.tun", "[Exact Tuning]\nnote 1=1,5", "write decimals with a point"},
        {"a.tun", "[Tuning]\nnote 1 100", "a.tun:2: expected [section] or key = value"},
        {"a.tun", "[Functional Tuning]\nnote 1=\"#>-2\"", "refers to: -1 is out of range"},
        {"a.tun", "[Functional Tuning]\nnote 1=\"/0\"", "is not a formula"},
        {"a.tun", "[Info]\n", "it has no [Tuning]"},
    };
    struct tuning tuning;
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(read_saved(cases[i][0], cases[i][1], 0, &tuning, &error));
        assert_says(error, cases[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pitches_are_read_as_meant),
        cmocka_unit_test(a_pitch_that_is_in_doubt_is_refused),
        cmocka_unit_test(a_reference_pitch_is_followed),
        cmocka_unit_test(a_description_may_be_blank_or_follow_a_blank_line),
        cmocka_unit_test(anamark_cents),
        cmocka_unit_test(anamark_formulas),
        cmocka_unit_test(a_bad_tuning_gives_its_line_and_cause),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
