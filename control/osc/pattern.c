/*
 * The pattern is read once, from left to right, with a set of all the places in the address that
 * it may have reached: bit i stands for "i characters are matched". Nothing is ever tried twice.
 */
#include "control/osc/pattern.h"

#include <string.h>

bool pattern_is_wild(const char *pattern)
{
    return strpbrk(pattern, "?*[{") || strstr(pattern, "//");
}

static size_t element_length(const char *element)
{
    if (*element == '/')
        return strspn(element, "/");
    if (*element != '[' && *element != '{')
        return 1;
    return strcspn(element, *element == '[' ? "]/" : "}/") + 1;
}

bool pattern_check(const char *pattern, struct error *error)
{
    if (strlen(pattern) > MAX_PATTERN_BYTES)
        return fail(error, "a pattern has at most %d bytes", MAX_PATTERN_BYTES);
    for (; *pattern; pattern += element_length(pattern)) {
        const char last = pattern[element_length(pattern) - 1];

        if (*pattern != '/' && element_length(pattern) > 1 && (last == '\0' || last == '/'))
            return fail(error, "the pattern's %c is not closed", *pattern);
    }
    return true;
}

/* `set` is what stands between the brackets. A minus at either end is itself. */
static bool is_in_set(const char *set, size_t length, uint8_t character)
{
    const bool negated = length > 0 && *set == '!';
    bool found = false;

    for (size_t i = negated; i < length; i++) {
        const uint8_t first = (uint8_t)set[i];

        if (i + 2 < length && set[i + 1] == '-')
            i += 2;

        const uint8_t last = (uint8_t)set[i];

        found |= character >= MIN(first, last) && character <= MAX(first, last);
    }
    return found != negated;
}

/*
 * This and the next two return a set in which bit n means that the first n characters of `text`
 * can be matched.
 */
static uint64_t match_choices(const char *choice, const char *text)
{
    uint64_t reached = 0;

    for (size_t length; *choice != '}'; choice += length + 1) {
        length = strcspn(choice + 1, ",}");
        if (strncmp(choice + 1, text, length) == 0)
            reached |= UINT64_C(1) << length;
    }
    return reached;
}

static uint64_t match_slashes(const char *slashes, const char *text)
{
    uint64_t reached = *text == '/' ? 2 : 0;

    for (size_t i = 1; reached && slashes[1] == '/' && text[i]; i++)
        if (text[i] == '/')
            reached |= UINT64_C(2) << i;
    return reached;
}

static uint64_t match_element(const char *element, const char *text)
{
    const size_t in_part = strcspn(text, "/");

    switch (*element) {
    case '/':
        return match_slashes(element, text);
    case '*':
        return (UINT64_C(2) << in_part) - 1;
    case '{':
        return match_choices(element, text);
    case '?':
        return in_part > 0 ? 2 : 0;
    case '[':
        return in_part > 0 && is_in_set(element + 1, element_length(element) - 2, (uint8_t)*text)
                   ? 2
                   : 0;
    default:
        return *element == *text ? 2 : 0;
    }
}

bool pattern_matches(const char *pattern, const char *address)
{
    const size_t length = strlen(address);
    uint64_t places = length <= MAX_ADDRESS_BYTES;

    for (; *pattern && places; pattern += element_length(pattern)) {
        uint64_t reached = 0;

        for (size_t i = 0; i <= length; i++)
            if (places >> i & 1)
                reached |= match_element(pattern, address + i) << i;
        places = reached;
    }
    return places && places >> length & 1;
}
