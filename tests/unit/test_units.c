/* Values with units and note names, alone and in the keys of a patch. */
#include <stdio.h>

#include "tests/unit/reading.h"

#include "control/base/unit.h"
#include "control/model/patch/patch.h"

TEST(each_unit_takes_its_suffixes)
{
    const struct {
        enum unit unit;
        const char *text;
        double number;
    } cases[] = {
        {UNIT_SECONDS, "20ms", 0.02},   {UNIT_SECONDS, "20 MS", 0.02},
        {UNIT_SECONDS, "1.5min", 90},   {UNIT_SECONDS, "1e3us", 0.001},
        {UNIT_HZ, "440Hz", 440},        {UNIT_HZ, "2k", 2000},
        {UNIT_HZ, "44.1 kHz", 44100},   {UNIT_HZ, "A3", 220},
        {UNIT_HZ, "a4+1200c", 880},     {UNIT_KEY, "C4", 60},
        {UNIT_KEY, "C-1", 0},           {UNIT_KEY, "G9", 127},
        {UNIT_KEY, "F#3", 54},          {UNIT_KEY, "bb3", 58},
        {UNIT_KEY, "B3", 59},           {UNIT_KEY, "E♭4", 63},
        {UNIT_KEY, "C4-50c", 59.5},     {UNIT_GAIN, "-20dB", 0.1},
        {UNIT_GAIN, "+0 dB", 1},        {UNIT_GAIN, "-infdB", 0},
        {UNIT_GAIN, "50%", 0.5},        {UNIT_GAIN, "-6", -6},
        {UNIT_DB, "-6dB", -6},          {UNIT_DB_PER_OCTAVE, "12dB/oct", 12},
        {UNIT_SEMITONES, "-1oct", -12}, {UNIT_SEMITONES, "50c", 0.5},
        {UNIT_CENTS, "2st", 200},       {UNIT_OCTAVES, "6st", 0.5},
        {UNIT_CYCLES, "90°", 0.25},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double number;

        assert_true(unit_to_number(cases[i].unit, cases[i].text, &number));
        assert_near(number, cases[i].number, 1e-12);
    }
}

TEST(a_wrong_unit_is_refused_with_the_right_one)
{
    static const struct {
        enum unit unit;
        const char *text, *cause;
    } cases[] = {
        {UNIT_SECONDS, "2k", "expected seconds"},
        {UNIT_SECONDS, "ms", "expected seconds"},
        {UNIT_SECONDS, "0,5s", "with a point"},
        {UNIT_SECONDS, "nan", "not a finite number"},
        {UNIT_SECONDS, "infms", "expected seconds"},
        {UNIT_HZ, "2k2", "expected Hz"},
        {UNIT_KEY, "H4", "a key from 0 to 127"},
        {UNIT_KEY, "C", "a key"},
        {UNIT_KEY, "C44", "a key"},
        {UNIT_KEY, "C4+5", "a key"},
        {UNIT_FRACTION, "-6dB", "a fraction"},
        {UNIT_NONE, "5ms", "not a number"},
    };
    struct error error;
    double number;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(unit_parse(cases[i].unit, cases[i].text, &number, &error));
        assert_says(error, cases[i].cause);
    }
}

TEST(milliseconds_are_exactly_the_seconds_that_they_spell)
{
    uint64_t seed = 17;

    for (int i = 0; i < 1000; i++) {
        const uint32_t whole = random_below(&seed, 1000), fraction = random_below(&seed, 1000);
        char typed[32], plain[32];
        double a, b;

        snprintf(typed, sizeof typed, "%u.%03ums", whole, fraction);
        snprintf(plain, sizeof plain, "0.%03u%03u", whole, fraction);
        assert_true(unit_to_number(UNIT_SECONDS, typed, &a) && text_to_number(plain, &b) && a == b);
    }
}

TEST(each_key_takes_the_unit_that_its_help_names)
{
    static const struct {
        const char *help;
        enum unit unit;
    } words[] = {{"Seconds", UNIT_SECONDS},
                 {"Hz", UNIT_HZ},
                 {"Cents", UNIT_CENTS},
                 {"Semitones", UNIT_SEMITONES},
                 {"dB per", UNIT_DB_PER_OCTAVE}};
    const struct field_table table = patch_table();
    size_t checked = 0;

    for (const struct field *field = table.fields; field < table.fields + table.count; field++) {
        for (size_t i = 0; i < COUNT_OF(words); i++) {
            if (text_starts_with(field->help, words[i].help)) {
                assert_string_equal(field->unit == words[i].unit ? "" : field->key, "");
                checked++;
            }
        }
    }
    assert_true(checked > 20);
}

static void print_pair(void *text, const char *key, const char *value)
{
    buffer_print(text, "%s = %s\n", key, value);
}

TEST(a_patch_means_the_same_with_units)
{
    static const char *const keys[][3] = {
        {"envelope.attack", "20ms", "0.02"},
        {"filter.cutoff", "2.5k", "2500"},
        {"patch.gain", "-20dB", "0.1"},
        {"patch.transpose", "1oct", "12"},
        {"track.root", "A3", "57"},
        {"spectrum.morph", "25%", "0.25"},
        {"spectrum.tilt", "-3dB", "-3"},
        {"vibrato.depth", "1st", "100"},
        {"partials.2", "2 -20dB 90deg decay 200ms", "2 0.1 0.25 decay 0.2"},
        {"map.filter.cutoff", "cc74 200Hz 8k", "cc74 200 8000"},
        {"map.patch.gain", "velocity times -20dB 0dB", "velocity times 0.1 1"},
    };
    struct buffer texts[2] = {{0}};
    struct error error;

    for (size_t side = 0; side < 2; side++) {
        struct patch *patch = patch_create();

        for (size_t i = 0; i < COUNT_OF(keys); i++)
            assert_true(patch_assign(patch, keys[i][0], keys[i][1 + side], &error));
        assert_false(patch_assign(patch, "map.patch.gain", "cc1 add 0 6dB", &error));
        assert_false(patch_assign(patch, "patch.gain", "-6", &error));
        assert_says(error, "write -6dB");
        patch_each(patch, print_pair, &texts[side]);
        buffer_append(&texts[side], "", 1);
        asset_release(patch);
    }
    assert_string_equal((char *)texts[0].data, (char *)texts[1].data);
    buffer_free(&texts[0]);
    buffer_free(&texts[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_unit_takes_its_suffixes),
        cmocka_unit_test(a_wrong_unit_is_refused_with_the_right_one),
        cmocka_unit_test(milliseconds_are_exactly_the_seconds_that_they_spell),
        cmocka_unit_test(each_key_takes_the_unit_that_its_help_names),
        cmocka_unit_test(a_patch_means_the_same_with_units),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
