#include "control/hosts/jack/midi_choice.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/c_locale.h"
#include "control/base/text.h"

static bool fits(const char *word, const char *const *names)
{
    char *glob = format_text("*%s*", word);
    locale_t before = uselocale(c_locale());
    bool found = false;

    for (; *names && !found; names++)
        found = **names && fnmatch(glob, *names, FNM_CASEFOLD) == 0;
    uselocale(before);
    free(glob);
    return found;
}

/* "yes" and its like mean all hardware, and "no" nothing. In a list, 0 and 1 are patterns. */
static bool takes(const char *word, const char *const *names, bool is_hardware, bool is_alone)
{
    struct error unused;
    bool on = true;

    if (text_equals(word, "hardware") ||
        ((is_alone || strlen(word) > 1) && text_parse_switch(word, &on, &unused)))
        return on && is_hardware;
    return *word && fits(word, names);
}

bool midi_patterns_take(const char *patterns, const char *const *names, bool is_hardware)
{
    char *copy = duplicate_text(patterns);
    bool wanted = false;

    for (char *rest = copy; rest;) {
        const char *word = text_trim(strsep(&rest, ","));
        const bool negated = *word == '!';

        word += negated;
        if (takes(word, names, is_hardware, !strchr(patterns, ',')))
            wanted = !negated;
    }
    free(copy);
    return wanted;
}

/* Each bridge replaces punctuation in its own way, so names are compared as " word word ". */
static char *words_of(const char *name)
{
    char *words = format_text(" %s ", name);
    size_t size = 1;

    for (const char *next = words + 1; *next; next++) {
        if (isalnum_l((unsigned char)*next, c_locale()))
            words[size++] = *next;
        else if (words[size - 1] != ' ')
            words[size++] = ' ';
    }
    words[size] = '\0';
    return words;
}

/* Whether one of the names has the words of `part` in it, or with `at_end`, ends in them. */
static bool has_words(const char *const *names, const char *part, bool at_end)
{
    char *sought = words_of(part);
    const size_t length = strlen(sought);
    bool found = false;

    for (; *names && length > 1 && !found; names++) {
        char *words = words_of(*names);
        const size_t skipped = at_end && strlen(words) > length ? strlen(words) - length : 0;

        found = strstr(words + skipped, sought) != NULL;
        free(words);
    }
    free(sought);
    return found;
}

bool midi_choice_takes_jack_port(const struct midi_choice *choice, const char *const *names)
{
    const struct buffer *devices = &choice->alsa_devices;

    for (size_t at = 0; at < devices->size; at += strlen((const char *)devices->data + at) + 1)
        if (has_words(names, (const char *)devices->data + at, false))
            return false;

    /* Bridges call two ports physical that are no keyboard: the kernel's loopback, and the port
     * that repeats all the others of a MIDI 2.0 device. JACK gives only their names to go by. */
    const bool is_hardware =
        !has_words(names, "Midi Through", false) && !has_words(names, "MIDI 2.0", true) &&
        !has_words(names, "MIDI 2.0 (capture)", true) && !has_words(names, "MIDI 2.0 (out)", true);

    return choice->patterns && midi_patterns_take(choice->patterns, names, is_hardware);
}

struct midi_choice midi_choice_copy(const struct midi_choice *choice)
{
    struct midi_choice copy = {.patterns =
                                   choice->patterns ? duplicate_text(choice->patterns) : NULL};

    buffer_append(&copy.alsa_devices, choice->alsa_devices.data, choice->alsa_devices.size);
    return copy;
}

void midi_choice_free(struct midi_choice *choice)
{
    free(choice->patterns);
    buffer_free(&choice->alsa_devices);
    choice->patterns = NULL;
}
