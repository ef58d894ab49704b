/* INI text. These tests must pass with every build of inih. */
#include <stdlib.h>

#include "tests/unit/reading.h"

#include "control/formats/ini_file.h"

/* Appends "key=value|" to the buffer, and refuses the key "bad". */
static bool collect(void *pairs, const char *key, const char *value, struct error *error)
{
    buffer_print(pairs, "%s=%s|", key, value);
    return strcmp(key, "bad") != 0 || fail(error, "refused");
}

/* `complaint` is NULL for text that is valid. */
static void expect(const char *text, uint32_t style, const char *wanted, const char *complaint)
{
    struct buffer file = {0}, pairs = {0};
    struct error error = {""};

    save_as(&file, text, style);
    assert_int_equal(ini_file_parse("f", file.data, file.size, collect, &pairs, &error),
                     !complaint);
    buffer_append(&pairs, "", 1);
    assert_string_equal((char *)pairs.data, wanted);
    if (complaint)
        assert_says(error, complaint);
    buffer_free(&file);
    buffer_free(&pairs);
}

TEST(the_syntax_is_the_same_however_the_file_is_saved)
{
    for (uint32_t style = 0; style < SAVE_STYLES; style++)
        expect("top: 1\n; one\n# two\n\n[ Main ] remark\nA = x=y:z ; three\n   indented = a#b;c\n"
               "quoted = \" a ; b # c \" # four\nempty =\n[]\nlast='q'",
               style,
               "top=1|main.a=x=y:z|main.indented=a#b;c|main.quoted= a ; b # c |main.empty=|"
               "last=q|",
               NULL);
}

TEST(values_comments_and_spaces_have_any_length)
{
    for (int length = 1; length < 300000; length += length < 420 ? 1 : length) {
        char *run = memset(allocate((size_t)length + 1, 1), 'x', (size_t)length);
        char *text = format_text("#%s\n[%*ss]\na%*s= %s\nb = 1 ;%s\nc=%s", run, length, "", length,
                                 "", run, run, run);
        char *wanted = format_text("s.a=%s|s.b=1|s.c=%s|", run, run);

        expect(text, 0, wanted, NULL);
        free(run);
        free(text);
        free(wanted);
    }
}

TEST(names_are_whole_up_to_the_limit_and_refused_past_it)
{
    for (int length = 1; length < 300; length++) {
        char *text = format_text("[%0*d]\n%0*d = v\n", length, 1, length, 2);
        char *wanted = format_text("%0*d.%0*d=v|", length, 1, length, 2);

        if (length <= INI_NAME_LIMIT)
            expect(text, 0, wanted, NULL);
        else
            expect(text, 0, "", "longer than the limit of 48 bytes");
        free(text);
        free(wanted);
    }
}

TEST(reading_stops_at_the_first_error_and_names_its_line)
{
    expect("a=1\n\nword\nb=2\n", 0, "a=1|", "f:3: expected [section] or key = value");
    expect("a=1\n  continued\n", 0, "a=1|", "f:2: expected");
    expect("# c\n[open\nb=2\n", 0, "", "f:2: expected");
    expect("a=1\n\nbad=2\nword\nb=3\n", 0, "a=1|bad=2|", "f:3: refused");
    expect("bad=2", 0, "bad=2|", "f:1: refused");
}

TEST(a_damaged_file_is_read_or_refused_by_name)
{
    uint64_t seed = 1;

    for (int i = 0; i < 3000; i++) {
        struct buffer pairs = {0};
        struct buffer file = damage(BYTES("[a]\nb = \"c ; d\" # e\n f: g\n[h]\ni=\n"), &seed);
        struct error error = {""};

        if (!ini_file_parse("name", file.data, file.size, collect, &pairs, &error))
            assert_says(error, "name:");
        buffer_free(&file);
        buffer_free(&pairs);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_syntax_is_the_same_however_the_file_is_saved),
        cmocka_unit_test(values_comments_and_spaces_have_any_length),
        cmocka_unit_test(names_are_whole_up_to_the_limit_and_refused_past_it),
        cmocka_unit_test(reading_stops_at_the_first_error_and_names_its_line),
        cmocka_unit_test(a_damaged_file_is_read_or_refused_by_name),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
