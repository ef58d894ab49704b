/* Text as lines and as words, and the numbers in it. */
#include <stdlib.h>

#include "tests/unit/reading.h"

#include "control/base/text.h"
#include "control/formats/words.h"

static void expect(const uint8_t *data, size_t size, const char *wanted)
{
    struct buffer joined = {0};
    struct lines lines;
    struct error error;

    assert_true(lines_open(&lines, data, size, &error));
    for (const char *line; (line = lines_next(&lines));)
        buffer_print(&joined, "%zu:%s|", lines.number, line);
    buffer_append(&joined, "", 1);
    assert_string_equal((char *)joined.data, wanted);
    lines_close(&lines);
    buffer_free(&joined);
}

TEST(other_characters_become_plain_utf8)
{
    expect(BYTES(""), "");
    expect(BYTES(" caf\xE9\t\n\ncafé"), "1:café|2:|3:café|");
    expect(BYTES("\u201Cx\u201D\u00A0\u22121\u200B\n\x1A"), "1:\"x\" -1|");
    expect(BYTES("\xFF\xFE\0\0x\0\0\0\xE9\0\0\0"), "1:xé|");
}

TEST(data_that_is_not_text_is_refused)
{
    struct lines lines;
    struct error error;

    assert_false(lines_open(&lines, BYTES("text\0text"), &error));
    assert_false(lines_open(&lines, BYTES("\xFF\xFEx\0y"), &error));
    assert_says(error, "not a text file");
}

/* The text is several pieces long, so words and line ends fall on the borders between pieces. */
TEST(lines_and_words_are_the_same_however_a_long_file_is_saved)
{
    uint64_t seed = 2;

    for (uint32_t style = 0; style < SAVE_STYLES; style++) {
        struct buffer text = {0}, numbered = {0}, file = {0}, again = {0};

        for (size_t line = 1; text.size < 2 * (size_t)LINES_PIECE; line++) {
            const int width = (int)random_below(&seed, 30);

            buffer_print(&text, "%zu %0*d\n", line, width, 7);
            buffer_print(&numbered, "%zu:%zu %0*d|", line, line, width, 7);
        }
        buffer_append(&text, "", 1);
        buffer_append(&numbered, "", 1);
        save_as(&file, (char *)text.data, style);
        expect(file.data, file.size, (char *)numbered.data);

        struct words words = {.file = fmemopen(file.data, file.size, "rb")};

        for (const char *word; (word = words_next_line(&words));) {
            assert_int_equal(strtoul(word, NULL, 10), words.ended_lines + 1);
            buffer_print(&again, "%s ", word);
            buffer_print(&again, "%s\n", words_next(&words));
            assert_null(words_next(&words));
        }
        assert_null(words.trouble);
        assert_int_equal(again.size, text.size - 1);
        assert_memory_equal(again.data, text.data, again.size);
        words_close(&words);
        fclose(words.file);
        buffer_free(&text);
        buffer_free(&numbered);
        buffer_free(&file);
        buffer_free(&again);
    }
}

TEST(numbers_read_as_strtod_reads_them_and_survive_being_written)
{
    uint64_t seed = 3;

    for (int i = 0; i < 20000; i++) {
        const double number = ldexp(random_signed(&seed), (int)random_below(&seed, 80) - 40);
        char text[64];
        double read;

        snprintf(text, sizeof text, i % 2 ? "%.*f" : "%.*e", (int)random_below(&seed, 18), number);
        assert_true(text_to_number(text, &read) && read == strtod(text, NULL));
        assert_true(text_to_number(text_from_exact(text, number), &read) && read == number);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_characters_become_plain_utf8),
        cmocka_unit_test(data_that_is_not_text_is_refused),
        cmocka_unit_test(lines_and_words_are_the_same_however_a_long_file_is_saved),
        cmocka_unit_test(numbers_read_as_strtod_reads_them_and_survive_being_written),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
