/*
 * An address is read once, from left to right, with a set of all the places in the pattern that it
 * may have reached. Nothing is ever tried twice. Each such set is a state, which remembers where
 * each character leads, so the addresses that a pattern is tried on share nearly all of the work.
 */
#include "control/osc/pattern.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"

enum {
    PLACE_WORDS = MAX_PATTERN_BYTES / 64 + 1,
    CHARACTERS = 128, /* addresses are ASCII */
    MOST_DIGITS = 9,
    STEP_COST = 16, /* a new step costs this much of the budget, and 1 for each place */
};

/* Which of the numbers that go on from a state with so many digits lead to a match. */
enum share {
    SHARE_UNKNOWN = 0,
    SHARE_NONE = 1,
    SHARE_ALL = 2,
    SHARE_SOME = SHARE_NONE | SHARE_ALL,
};

struct pattern_state {
    uint64_t places[PLACE_WORDS];
    struct pattern_state *next[CHARACTERS]; /* NULL until that step has been worked out */
    struct pattern_state *in_bucket;
    uint32_t search; /* the search for numbers that `shares` belongs to */
    uint8_t shares[MOST_DIGITS];
};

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

static void mark(uint64_t *places, size_t place)
{
    places[place / 64] |= UINT64_C(1) << place % 64;
}

/* Returns the first marked place from `place` on, or SIZE_MAX. */
static size_t next_marked(const uint64_t *places, size_t place)
{
    for (; place / 64 < PLACE_WORDS; place = (place | 63) + 1)
        if (places[place / 64] >> place % 64)
            return place + (size_t)__builtin_ctzll(places[place / 64] >> place % 64);
    return SIZE_MAX;
}

/* Adds the places that are reached without a character. They all lie further on. */
static void spread(const struct matcher *matcher, uint64_t *places)
{
    const char *pattern = matcher->pattern;

    for (size_t at = 0; (at = next_marked(places, at)) != SIZE_MAX; at++) {
        if (matcher->after_brace[at]) {
            if (pattern[at] == ',' || pattern[at] == '}')
                mark(places, matcher->after_brace[at]);
        } else if (pattern[at] == '*') {
            mark(places, at + 1);
        } else if (pattern[at] == '{') {
            for (size_t i = at; pattern[i] != '}'; i++)
                if (i == at || pattern[i] == ',')
                    mark(places, i + 1);
        }
    }
}

/* The place after the first slash of // stands for being within the parts that it skips. */
static void advance(const struct matcher *matcher, size_t at, char character, uint64_t *places)
{
    const char *element = matcher->pattern + at;

    if (matcher->after_brace[at]) {
        if (*element == character && character != ',' && character != '}')
            mark(places, at + 1);
    } else if (*element == '/') {
        if (at > 0 && element[-1] == '/')
            mark(places, at);
        else if (character == '/')
            mark(places, at + 1);
        if (character == '/')
            mark(places, at + element_length(element));
    } else if (character == '/' || *element == '{') {
        return;
    } else if (*element == '*') {
        mark(places, at);
    } else if (*element == '[') {
        if (is_in_set(element + 1, element_length(element) - 2, (uint8_t)character))
            mark(places, at + element_length(element));
    } else if (*element == '?' || *element == character) {
        mark(places, at + 1);
    }
}

static struct pattern_state *state_of(struct matcher *matcher, uint64_t *places)
{
    uint64_t hash = 0;

    spread(matcher, places);
    for (size_t i = 0; i < PLACE_WORDS; i++)
        hash = (hash + places[i]) * UINT64_C(0x9E3779B97F4A7C15);

    struct pattern_state **link = &matcher->buckets[(hash >> 48) % MATCHER_BUCKETS];

    while (*link && memcmp((*link)->places, places, sizeof(*link)->places) != 0)
        link = &(*link)->in_bucket;
    if (!*link) {
        *link = allocate(1, sizeof **link);
        memcpy((*link)->places, places, sizeof(*link)->places);
    }
    return *link;
}

bool matcher_spend(struct matcher *matcher, size_t cost)
{
    matcher->budget -= MIN(matcher->budget, cost);
    return matcher->budget > 0;
}

static struct pattern_state *step(struct matcher *matcher, struct pattern_state *state,
                                  char character)
{
    struct pattern_state **next = &state->next[(uint8_t)character % CHARACTERS];

    if (!*next) {
        uint64_t places[PLACE_WORDS] = {0};

        if (!matcher_spend(matcher, STEP_COST))
            return matcher->lost;
        for (size_t at = 0; (at = next_marked(state->places, at)) != SIZE_MAX; at++) {
            advance(matcher, at, character, places);
            matcher_spend(matcher, 1);
        }
        *next = state_of(matcher, places);
    }
    return *next;
}

static struct pattern_state *walk(struct matcher *matcher, struct pattern_state *state,
                                  const char *text)
{
    while (*text && state != matcher->lost)
        state = step(matcher, state, *text++);
    return state;
}

static bool accepts(struct matcher *matcher, struct pattern_state *state, const char *rest)
{
    return next_marked(walk(matcher, state, rest)->places, matcher->length) == matcher->length;
}

void matcher_open(struct matcher *matcher, const char *pattern, size_t budget)
{
    *matcher = (struct matcher){pattern, strlen(pattern), .budget = budget};
    for (size_t at = 0, end; pattern[at]; at = end) {
        end = at + element_length(pattern + at);
        for (size_t i = at + 1; pattern[at] == '{' && i < end; i++)
            matcher->after_brace[i] = (uint16_t)end;
    }
    matcher->lost = state_of(matcher, (uint64_t[PLACE_WORDS]){0});
    matcher->start = state_of(matcher, (uint64_t[PLACE_WORDS]){1});
}

void matcher_close(struct matcher *matcher)
{
    for (size_t i = 0; i < MATCHER_BUCKETS; i++) {
        for (struct pattern_state *state; (state = matcher->buckets[i]); free(state))
            matcher->buckets[i] = state->in_bucket;
    }
}

bool matcher_accepts(struct matcher *matcher, const char *address)
{
    return accepts(matcher, matcher->start, address);
}

bool matcher_may_accept(struct matcher *matcher, const char *prefix)
{
    return walk(matcher, matcher->start, prefix) != matcher->lost;
}

/* NOLINTBEGIN(misc-no-recursion): a number has at most MOST_DIGITS digits */

static enum share share_of(struct matcher *matcher, const struct number_search *search,
                           struct pattern_state *state, uint32_t digits)
{
    if (state->search != matcher->searches)
        memset(state->shares, SHARE_UNKNOWN, sizeof state->shares);
    state->search = matcher->searches;
    if (state->shares[digits] == SHARE_UNKNOWN) {
        unsigned share = SHARE_UNKNOWN;

        if (digits == 0)
            share = accepts(matcher, state, search->suffix) ? SHARE_ALL : SHARE_NONE;
        for (char digit = '0'; digits > 0 && digit <= '9'; digit++)
            share |= share_of(matcher, search, step(matcher, state, digit), digits - 1);
        state->shares[digits] = (uint8_t)share;
        matcher_spend(matcher, 1);
    }
    return state->shares[digits];
}

/* Goes through the `count` numbers from `first` on, which differ only in their last `digits`. */
static void find_block(struct matcher *matcher, const struct number_search *search,
                       struct pattern_state *state, uint32_t first, uint32_t count, uint32_t digits)
{
    if (first >= search->end || first + count <= search->first || matcher->budget == 0)
        return;

    const enum share share = share_of(matcher, search, state, digits);

    if (share == SHARE_ALL)
        search->found(search->context, MAX(first, search->first), MIN(first + count, search->end));
    for (uint32_t digit = 0; share == SHARE_SOME && digit < 10; digit++)
        find_block(matcher, search, step(matcher, state, (char)('0' + digit)),
                   first + digit * (count / 10), count / 10, digits - 1);
}

/* NOLINTEND(misc-no-recursion) */

void matcher_find_numbers(struct matcher *matcher, const struct number_search *search)
{
    struct pattern_state *state = walk(matcher, matcher->start, search->prefix);

    matcher->searches++;
    for (uint32_t digits = 0, count = 1; digits < MOST_DIGITS; digits++, count *= 10)
        for (uint32_t lead = digits > 0; lead < 10 && lead * count < search->end; lead++)
            find_block(matcher, search, step(matcher, state, (char)('0' + lead)), lead * count,
                       count, digits);
}
