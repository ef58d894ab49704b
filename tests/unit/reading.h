/* What the tests of the file readers share: checks of errors, and text as editors save it. */
#pragma once

#include <math.h>
#include <string.h>

#include "tests/unit/unit.h"

#include "control/base/error.h"
#include "control/base/memory.h"

/* A string literal as the two arguments `data` and `size`. */
#define BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

#define assert_near(a, b, tolerance) assert_true(fabs((double)(a) - (double)(b)) <= (tolerance))

/* On a mismatch, cmocka shows both texts. */
#define assert_says(error, part)                                                                   \
    assert_string_equal(strstr((error).text, part) ? (part) : (error).text, part)

enum {
    SAVE_STYLES = 18
};

/* Appends ASCII text in one of SAVE_STYLES mixes of line end, encoding and byte-order mark. */
static inline void save_as(struct buffer *file, const char *text, uint32_t style)
{
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    static const char *const marks[] = {"\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"};
    const uint32_t encoding = style / 3 % 3; /* UTF-8, UTF-16LE or UTF-16BE */

    if (style / 9)
        buffer_print(file, "%s", marks[encoding]);
    for (; *text; text++) {
        const char alone[] = {*text, '\0'};

        for (const char *c = *text == '\n' ? line_ends[style % 3] : alone; *c; c++) {
            const char wide[] = {'\0', *c, '\0'};

            buffer_append(file, wide + (encoding != 2), encoding ? 2 : 1);
        }
    }
}

/* Returns a copy of the file with a few bytes changed, and sometimes cut short. */
static inline struct buffer damage(const uint8_t *data, size_t size, uint64_t *seed)
{
    struct buffer copy = {0};

    buffer_append(&copy, data, size);
    for (uint32_t left = random_below(seed, 4); left > 0; left--)
        copy.data[random_below(seed, (uint32_t)size)] = (uint8_t)random_bits(seed);
    if (random_below(seed, 3) == 0)
        copy.size = random_below(seed, (uint32_t)size);
    return copy;
}
