/*
 * The writer does not predict what a text means. It reads the text, changes the keys that came out
 * differently from the patch, and reads it again, so that what it returns is known to load.
 */
#include "control/formats/patch_writer.h"

#include <stdlib.h>
#include <string.h>

#include "control/formats/ini_document.h"
#include "control/formats/ini_file.h"

#define VERSION_KEY "patch.version"

enum {
    /* One change can call for another, as spectrum.partials decides what is read from a file. */
    MOST_READINGS = 4,
};

struct pair {
    char *key, *value;
};

struct pairs {
    struct pair *items;
    size_t count, capacity;
    size_t next; /* where a search starts, since all lists have their keys in the same order */
};

static void add_pair(void *context, const char *key, const char *value)
{
    struct pairs *pairs = context;

    pairs->items = grow(pairs->items, &pairs->capacity, pairs->count + 1, sizeof *pairs->items);
    pairs->items[pairs->count++] = (struct pair){duplicate_text(key), duplicate_text(value)};
}

static struct pairs list_pairs(const struct patch *patch)
{
    struct pairs pairs = {0};

    patch_each(patch, add_pair, &pairs);
    return pairs;
}

static void free_pairs(struct pairs *pairs)
{
    for (size_t i = 0; i < pairs->count; i++) {
        free(pairs->items[i].key);
        free(pairs->items[i].value);
    }
    free(pairs->items);
}

static const char *find_value(struct pairs *pairs, const char *key)
{
    for (size_t i = 0; i < pairs->count; i++) {
        const size_t at = (pairs->next + i) % pairs->count;

        if (strcmp(pairs->items[at].key, key) == 0) {
            pairs->next = at + 1;
            return pairs->items[at].value;
        }
    }
    return NULL;
}

static void set_key(void *document, const char *key, const char *value)
{
    char *spelled = patch_file_spell(key, value);

    ini_document_set(document, key, spelled);
    free(spelled);
}

/* The line of a key that is not set may hold its default, unless there are layers to apply it to.
 */
static const char *harmless_value(const char *key, const struct patch *patch,
                                  char room[NUMBER_SIZE])
{
    struct error unused;
    const struct field *field = field_find(patch_table(), key, &unused);

    return field && patch->layers.count == 0 ? field_format(field, patch_defaults(), room) : NULL;
}

/* Changes the keys in which `read` differs from `patch`, and returns whether there were any. */
static bool change_keys(struct ini_document *document, const struct patch *read,
                        const struct patch *patch)
{
    struct pairs had = list_pairs(read), wanted = list_pairs(patch);
    bool differs = false;

    for (size_t i = 0; i < wanted.count; i++) {
        const struct pair *pair = &wanted.items[i];
        const char *value = find_value(&had, pair->key);

        if (!value || strcmp(value, pair->value) != 0) {
            set_key(document, pair->key, pair->value);
            differs = true;
        }
    }
    for (size_t i = 0; i < had.count; i++) {
        const struct pair *pair = &had.items[i];
        char room[NUMBER_SIZE];
        const char *value =
            find_value(&wanted, pair->key) ? pair->value : harmless_value(pair->key, patch, room);

        if (!value)
            ini_document_remove(document, pair->key);
        else if (strcmp(value, pair->value) != 0)
            set_key(document, pair->key, value);
        differs |= !value || strcmp(value, pair->value) != 0;
    }
    free_pairs(&had);
    free_pairs(&wanted);
    return differs;
}

static void set_version(struct ini_document *document, int version)
{
    char room[NUMBER_SIZE];

    ini_document_set(document, VERSION_KEY, text_from_number(room, version));
}

void patch_file_format(const struct patch *patch, struct buffer *text)
{
    struct ini_document document = ini_document_parse(NULL, 0);

    set_version(&document, patch_file_version(patch));
    patch_each(patch, set_key, &document);
    ini_document_format(&document, text);
    ini_document_free(&document);
}

/* Gives a line such as "01 = 1 0.5" in [partials] the key that patch_each() has for it. */
static void respell_number(struct ini_line *line)
{
    const char *dot = strchr(line->key, '.');
    char room[NUMBER_SIZE];
    double number;

    if (dot && text_to_number(dot + 1, &number)) {
        char *key = format_text("%.*s.%s", (int)(dot - line->key), line->key,
                                text_from_number(room, number));

        free(line->key);
        line->key = key;
    }
}

/* Makes comments of the lines that would not load, and of those with the key `unwanted`, if any. */
static void prepare_lines(struct ini_document *document, const char *unwanted)
{
    size_t pairs = 0;

    for (size_t i = 0; i < document->count; i++) {
        struct ini_line *line = &document->lines[i];

        if (line->kind == INI_BROKEN ||
            (line->kind == INI_PAIR && ((unwanted && strcmp(line->key, unwanted) == 0) ||
                                        !patch_file_accepts(line->key, line->value))))
            ini_line_disable(line);
        if (line->kind == INI_PAIR) {
            respell_number(line);
            pairs++;
        }
    }
    if (pairs == 0) /* a file without any key is refused as empty */
        set_version(document, 1);
}

/* Leaves `text` empty if no changes to the keys make the old text read as the patch. */
static void try_to_revise(const struct patch *patch, const struct buffer *old, const char *unwanted,
                          struct patch_text_reader reader, struct buffer *text)
{
    struct ini_document document = ini_document_parse(old->data, old->size);
    struct patch *before = reader.read(reader.context, old);

    prepare_lines(&document, unwanted);
    if (patch_file_version(patch) > (before ? patch_file_version(before) : 1))
        set_version(&document, patch_file_version(patch));
    asset_release(before);
    for (int reading = 0; reading < MOST_READINGS && text->size == 0; reading++) {
        ini_document_format(&document, text);

        struct patch *read =
            text->size <= INI_FILE_LIMIT ? reader.read(reader.context, text) : NULL;

        if (!read || change_keys(&document, read, patch))
            buffer_free(text);
        asset_release(read);
        prepare_lines(&document, NULL);
    }
    ini_document_free(&document);
}

static bool reads_as(const struct patch *patch, const struct buffer *text,
                     struct patch_text_reader reader)
{
    struct ini_document scratch = ini_document_parse(NULL, 0);
    struct patch *read = reader.read(reader.context, text);
    const bool same = read && !change_keys(&scratch, read, patch);

    asset_release(read);
    ini_document_free(&scratch);
    return same;
}

/*
 * A single cycle in spectrum.file is not part of the patch, but gives it partials. Its line stays
 * as long as the text is shorter with it than with those partials written out.
 */
void patch_file_revise(const struct patch *patch, const struct buffer *old,
                       struct patch_text_reader reader, struct buffer *text)
{
    struct buffer with = {0}, without = {0};

    if (reads_as(patch, old, reader)) {
        buffer_append(text, old->data, old->size);
        return;
    }
    try_to_revise(patch, old, NULL, reader, &with);
    try_to_revise(patch, old, SPECTRUM_FILE_KEY, reader, &without);

    const struct buffer *best =
        with.size > 0 && (without.size == 0 || with.size <= without.size) ? &with : &without;

    if (best->size > 0)
        buffer_append(text, best->data, best->size);
    else
        patch_file_format(patch, text);
    buffer_free(&with);
    buffer_free(&without);
}
