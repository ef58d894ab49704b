/* The readers of patches and of Scala tunings. */
#include <stdlib.h>

#include "tests/unit/reading.h"

#include "control/formats/patch_writer.h"
#include "control/formats/tuning/scala.h"
#include "control/library/library.h"

static struct patch *read_patch(const char *text, uint32_t style, struct error *error)
{
    struct buffer file = {0};

    save_as(&file, text, style);

    struct patch *patch = patch_file_parse("p", file.data, file.size, error);

    buffer_free(&file);
    return patch;
}

/* Saves the patch, reads that, and expects the same text again. Releases the patch. */
static void expect_round_trip(struct patch *patch)
{
    struct buffer first = {0}, second = {0};
    struct error error;

    assert_non_null(patch);
    patch_file_format(patch, &first);

    struct patch *again = patch_file_parse("p", first.data, first.size, &error);

    assert_non_null(again);
    patch_file_format(again, &second);
    assert_int_equal(first.size, second.size);
    assert_memory_equal(first.data, second.data, first.size);
    for (size_t i = 0; i < patch_table().count; i++) {
        const struct field *field = &patch_table().fields[i];

        assert_true((float)field_get(field, &patch->values) ==
                    (float)field_get(field, &again->values));
    }
    asset_release(patch);
    asset_release(again);
    buffer_free(&first);
    buffer_free(&second);
}

TEST(a_patch_is_the_same_however_it_is_saved)
{
    for (uint32_t style = 0; style < SAVE_STYLES; style++) {
        struct error error;
        struct patch *patch = read_patch(
            "[Patch]\n DESCRIPTION = \"a ; b\"\n[response]\ntimbre=-1.5 # dark\n", style, &error);

        assert_non_null(patch);
        assert_string_equal(patch->description, "a ; b");
        assert_true(patch->values.timbre == -1.5);
        asset_release(patch);
    }
}

TEST(factory_patches_and_random_ones_survive_being_saved)
{
    uint64_t seed = 4;
    struct error error;

    for (const struct factory_file *known = factory_patches; known->name; known++)
        expect_round_trip(patch_file_parse(known->name, known->text, known->size, &error));
    for (int round = 0; round < 100; round++) {
        struct patch *patch = patch_create();

        for (size_t i = 0; i < patch_table().count; i++) {
            const struct field *field = &patch_table().fields[i];
            const double fraction = fabs(random_signed(&seed));

            field_force(field, &patch->values,
                        field->low + fraction * (field_high(field) - field->low));
        }
        expect_round_trip(patch);
    }
}

TEST(a_bad_patch_gives_its_line_and_cause)
{
    static const char *const cases[][2] = {
        {"# nothing\n", "p: the patch is empty"},
        {"[patch]\nversion = 99\n", "p:2: format version 99 needs a newer partiald"},
        {"[response]\n\ntimbr = 1\n", "p:3: unknown key 'response.timbr'; did you mean"},
        {"[response]\ntimbre = 25\n", "25 is out of range (-24 to 24)"},
        {"[response]\ntimbre = 1,5\n", "write decimals with a point"},
        {"[spectrum]\nfile = ../x\n", "leads out of the library"},
    };
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(read_patch(cases[i][0], 0, &error));
        assert_says(error, cases[i][1]);
    }
}

/* `keymap` may be NULL. */
static bool read_tuning(const char *scale, const char *keymap, uint32_t style,
                        struct tuning *tuning, struct error *error)
{
    struct library_file scl = {.path = duplicate_text("s")}, kbm = {.path = duplicate_text("k")};

    save_as(&scl.content, scale, style);
    save_as(&kbm.content, keymap ? keymap : "", style);

    const bool ok = scala_parse(&scl, keymap ? &kbm : NULL, tuning, error);

    library_file_free(&scl);
    library_file_free(&kbm);
    return ok;
}

TEST(ratios_cents_and_a_map_give_their_frequencies)
{
    static const double hz[] = {150, 200, 0, 300, 400, 0, 600}; /* of keys 59 to 65 */
    struct tuning tuning;
    struct error error;

    for (uint32_t style = 0; style < SAVE_STYLES; style++) {
        assert_true(read_tuning("! c\n\n 3\n5/4 third\n3 / 2\n1200.0\n",
                                "3\n0\n65\n60\n62\n300.0\n3\n0\nX\n2\n", style, &tuning, &error));
        for (size_t i = 0; i < COUNT_OF(hz); i++)
            assert_near(tuning.hz[59 + i], hz[i], 1e-9);
    }
}

TEST(any_equal_division_gives_equal_steps)
{
    uint64_t seed = 5;

    for (int round = 0; round < 100; round++) {
        const uint32_t steps = 12 + random_below(&seed, 100);
        const double period = 1200 + 300 * random_signed(&seed);
        struct buffer text = {0};
        struct tuning tuning;
        struct error error;

        buffer_print(&text, "equal\n%u\n", steps);
        for (uint32_t i = 1; i <= steps; i++)
            buffer_print(&text, "%.10f\n", period * i / steps);
        buffer_append(&text, "", 1);
        assert_true(read_tuning((char *)text.data, NULL, 0, &tuning, &error));
        for (int key = 0; key < KEYS; key++)
            assert_near(1200 * log2(tuning.hz[key] / MIDDLE_C_HZ), period * (key - 60) / steps,
                        1e-6);
        buffer_free(&text);
    }
}

TEST(a_bad_tuning_gives_its_line_and_changes_nothing)
{
    static const char *const cases[][3] = {
        {"d\n2\n3/2\n", NULL, "s:3: the file ends after 1 of its 2 pitches"},
        {"d\n1\n3/0\n", NULL, "s:3: '3/0' is not a ratio"},
        {"d\n1\n701,9\n", NULL, "write cents with a point"},
        {"d\n0\n", NULL, "s:2: the count of pitches"},
        {"d\n1\n2\n", "1\n0\n127\n60\n60\n440\n1\nx\n", "k:5: the reference key"},
    };
    struct tuning tuning = {{1}};
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(read_tuning(cases[i][0], cases[i][1], 0, &tuning, &error));
        assert_says(error, cases[i][2]);
        assert_true(tuning.hz[0] == 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_patch_is_the_same_however_it_is_saved),
        cmocka_unit_test(factory_patches_and_random_ones_survive_being_saved),
        cmocka_unit_test(a_bad_patch_gives_its_line_and_cause),
        cmocka_unit_test(ratios_cents_and_a_map_give_their_frequencies),
        cmocka_unit_test(any_equal_division_gives_equal_steps),
        cmocka_unit_test(a_bad_tuning_gives_its_line_and_changes_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
