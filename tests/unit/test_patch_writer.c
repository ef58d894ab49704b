/* Saving a patch into the text of an earlier file, and quoting text so that it reads back. */
#include <stdlib.h>

#include "tests/unit/reading.h"

#include "control/formats/ini_file.h"
#include "control/formats/patch_writer.h"
#include "control/library/library.h"

#define CHANGES(...) ((const char *const[]){__VA_ARGS__, NULL})

static struct patch *read_text(const void *context, const struct buffer *text)
{
    struct error unused;

    (void)context;
    return patch_file_parse("p", text->data, text->size, &unused);
}

static struct buffer buffer_of(const char *text)
{
    struct buffer buffer = {0};

    buffer_append(&buffer, text, strlen(text));
    return buffer;
}

static char *revise(const struct patch *patch, const struct buffer *old)
{
    struct buffer text = {0};

    patch_file_revise(patch, old, (struct patch_text_reader){read_text, NULL}, &text);
    return buffer_take_text(&text);
}

static char *format(const struct patch *patch)
{
    struct buffer text = {0};

    patch_file_format(patch, &text);
    return buffer_take_text(&text);
}

/* Loads the text if it can, sets keys from a list of keys and values, and saves over the text. */
static void expect_revision(const char *before, const char *const *changes, const char *after)
{
    struct buffer old = buffer_of(before);
    struct patch *patch = read_text(NULL, &old);
    struct error error;

    patch = patch ? patch : patch_create();
    for (; *changes; changes += 2)
        assert_true(patch_assign(patch, changes[0], changes[1], &error));

    char *text = revise(patch, &old);

    assert_string_equal(text, after);
    free(text);
    asset_release(patch);
    buffer_free(&old);
}

TEST(only_the_lines_that_differ_change)
{
    expect_revision("# Mine\n[Envelope]\n  Attack=0.50   ; slow\n  decay : 2 # long\n\n"
                    "# The tone\n[spectrum]\nshape = SAW\ntilt = -3.0\n",
                    CHANGES("envelope.attack", "1", "envelope.decay", "1", "envelope.sustain",
                            "0.5", "filter.cutoff", "800"),
                    "# Mine\n[Envelope]\n  Attack=1      ; slow\n  decay : 1 # long\n"
                    "  sustain = 0.5\n\n# The tone\n[spectrum]\nshape = SAW\ntilt = -3.0\n\n"
                    "[filter]\ncutoff = 800\n");
    expect_revision("patch.gain = .5", CHANGES("patch.gain", "0.5"), "patch.gain = .5");
    expect_revision("patch.gain = .5", CHANGES("patch.gain", "1"), "patch.gain = 1\n");
}

TEST(lists_and_maps_change_line_by_line)
{
    expect_revision("[partials]\n01 = 1 1\n2 = 2 .5 # octave\n3 = 3 .3\n4 = 4 .20\n",
                    CHANGES("partials.1", "1 0.9", "partials.2", "none", "partials.3", "none",
                            "partials.9", "amp 0.1"),
                    "[partials]\n01 = 1 0.9\n# octave\n4 = 4 .20\n9 = amp 0.1\n");
    expect_revision("[map]\npatch.pan = cc1 # knob\npatch.pan = key add 0 1\npatch.gain = cc2\n",
                    CHANGES("map.patch.pan", "cc3"),
                    "[map]\n# knob\npatch.pan = cc3 -1 1\npatch.gain = cc2\n");
}

TEST(line_ends_marks_and_latin_1_stay)
{
    expect_revision("\xEF\xBB\xBF[patch]\r\ngain = 1\r\n", CHANGES("patch.pan", "1"),
                    "\xEF\xBB\xBF[patch]\r\ngain = 1\r\npan = 1\r\n");
    expect_revision("# caf\xE9\r[patch]\rgain\xC2\xA0= 1 # “loud”\r", CHANGES("patch.gain", "2"),
                    "# caf\xE9\r[patch]\rgain\xC2\xA0= 2 # “loud”\r");
}

TEST(a_line_that_does_not_load_becomes_a_comment)
{
    expect_revision("# Mine\n[patch]\ngian = 1\noops\npan = 0\n", CHANGES("patch.gain", "2"),
                    "# Mine\n[patch]\n# gian = 1\n# oops\npan = 0\ngain = 2\n");
    expect_revision("# To do\n", CHANGES("patch.pan", "0"),
                    "# To do\n\n[patch]\nversion = 1\npan = 0\n");
}

TEST(quotes_need_the_second_version_only_as_a_last_resort)
{
    const char *old = "[patch]\ndescription = x # mine\n";

    expect_revision(old, CHANGES("patch.description", "a \"b\""),
                    "[patch]\ndescription = \"a \"b\"\" # mine\n");
    expect_revision(old, CHANGES("patch.description", "12\" #1"),
                    "[patch]\n# mine\ndescription = '12\" #1'\n");
    expect_revision(old, CHANGES("patch.description", "a #1 \"b #2\" é"),
                    "[patch]\ndescription = $\"a #1 \\x22b #2\\x22 é\" # mine\nversion = 2\n");
}

TEST(a_description_is_read_as_it_was_written)
{
    static const char *const cases[][2] = {
        {"The \"big\" bell", "The \"big\" bell"},
        {"\"The \"big\" bell\"", "The \"big\" bell"},
        {"\"Air\" and \"Water\"", "\"Air\" and \"Water\""},
        {"\"12\" single\"", "12\" single"},
        {"'\"quoted\"'", "\"quoted\""},
        {"$\"5\"", "$\"5\""},
        {"\"C:\\x41\"", "C:\\x41"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer text = {0};

        buffer_print(&text, "[patch]\ndescription = %s\n", cases[i][0]);

        struct patch *patch = read_text(NULL, &text);

        assert_string_equal(patch->description, cases[i][1]);
        asset_release(patch);
        buffer_free(&text);
    }
}

static void change_description(struct patch *patch, uint64_t *seed)
{
    static const char *const pieces[] = {"\"", "\"", "'", " ", " #",     " ;", "a", "\\", "\\x41",
                                         "$",  "=",  "é", "“", "\u00A0", "−",  "[", "1"};
    struct buffer buffer = {0};
    struct error error;

    for (uint32_t count = random_below(seed, 9); count > 0; count--)
        buffer_print(&buffer, "%s", pieces[random_below(seed, COUNT_OF(pieces))]);

    char *text = buffer_take_text(&buffer);

    assert_true(patch_assign(patch, "patch.description", text, &error));
    assert_string_equal(patch->description, text);
    free(text);
}

static void change_at_random(struct patch *patch, uint64_t *seed)
{
    const struct field *field =
        &patch_table().fields[random_below(seed, (uint32_t)patch_table().count)];
    char *partial = format_text("partials.%u", 1 + random_below(seed, 12));
    char *map = format_text("map.%s", field->key);
    struct error error;

    field_force(field, &patch->values, 4 * random_signed(seed));
    assert_true(patch_assign(patch, partial, random_below(seed, 2) ? "none" : "2.5 0.1", &error));
    assert_true(patch_assign(patch, map, random_below(seed, 2) ? "none" : "cc9, key", &error));
    change_description(patch, seed);
    free(partial);
    free(map);
}

static void expect_comments(const char *before, const char *after)
{
    for (const char *line = before; (line = strstr(line, "\n# ")); line++) {
        char *comment = strndup(line + 1, strcspn(line + 1, "\n"));

        after = strstr(after, comment);
        assert_non_null(after);
        free(comment);
    }
}

TEST(any_change_to_any_file_reads_back_and_keeps_the_comments_in_order)
{
    uint64_t seed = 15;

    for (const struct factory_file *known = factory_patches; known->name; known++) {
        char *written = format_text("\n# first\n%.*s# last\n", (int)known->size, known->text);

        for (uint32_t style = 0; style < SAVE_STYLES; style++) {
            struct buffer old = {0};

            save_as(&old, written, style);

            struct patch *patch = read_text(NULL, &old);

            for (int i = 0; i < 3; i++)
                change_at_random(patch, &seed);

            char *text = revise(patch, &old), *wanted = format(patch);
            struct buffer saved = buffer_of(text);
            struct patch *again = read_text(NULL, &saved);
            char *found = format(again);

            assert_string_equal(found, wanted);
            assert_string_equal(again->description, patch->description);
            assert_non_null(strstr(text, "first"));
            if (style == 0)
                expect_comments(written, text);
            free(text), free(wanted), free(found);
            asset_release(patch), asset_release(again);
            buffer_free(&old), buffer_free(&saved);
        }
        free(written);
    }
}

TEST(any_description_survives_a_new_file)
{
    struct patch *patch = patch_create();
    char longest[MAX_DESCRIPTION_BYTES + 1] = "";
    struct error error;
    uint64_t seed = 16;

    memset(longest, 'a', MAX_DESCRIPTION_BYTES);
    assert_true(patch_assign(patch, "patch.description", longest, &error));
    assert_string_equal(patch->description, longest);
    for (int round = 0; round < 2000; round++) {
        struct buffer text = {0};

        patch_file_format(patch, &text);

        struct patch *again = read_text(NULL, &text);

        assert_string_equal(again->description, patch->description);
        asset_release(again);
        buffer_free(&text);
        change_description(patch, &seed);
    }
    asset_release(patch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_lines_that_differ_change),
        cmocka_unit_test(lists_and_maps_change_line_by_line),
        cmocka_unit_test(line_ends_marks_and_latin_1_stay),
        cmocka_unit_test(a_line_that_does_not_load_becomes_a_comment),
        cmocka_unit_test(quotes_need_the_second_version_only_as_a_last_resort),
        cmocka_unit_test(a_description_is_read_as_it_was_written),
        cmocka_unit_test(any_change_to_any_file_reads_back_and_keeps_the_comments_in_order),
        cmocka_unit_test(any_description_survives_a_new_file),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
