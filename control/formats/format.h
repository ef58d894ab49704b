/*
 * The table of file formats: how each is recognised, read and written. To add a format, define its
 * `struct file_format` in a file of its own, and list it in format.c. Any thread but the audio
 * thread; only format_of_file() and the readers touch the disk.
 */
#pragma once

#include <stdio.h>

#include "control/base/file_name.h"

enum {
    FORMAT_SNIFF_SIZE = 256, /* so many bytes from the start of a file tell its format */
    MAX_FORMAT_ENDINGS = 4,
};

/* What a file holds. The kind decides which member of `read` and of `write` a format sets. */
enum file_kind {
    FILE_PATCH,
    FILE_SCALE,
    FILE_KEYMAP, /* has no reader of its own: it is read together with a scale */
    FILE_STATE,  /* is read and written by control/library/, which knows the synthesizer's types */
    FILE_TABLE,
    FILE_TRACKS,
    FILE_SOUND, /* is read by libsndfile, which recognises its formats itself */
    FILE_SCORE,
    FILE_INSTRUMENT,
    FILE_SAMPLE_MAP, /* says which recordings are which notes */
};

struct measured_instrument;
struct note_files;
struct patch;
struct score;
struct settings;
struct track_builder;
struct track_encoder;
struct tuning;
struct wave_file;

struct file_format {
    const char *name; /* as messages give it */
    enum file_kind kind;
    const char *endings[MAX_FORMAT_ENDINGS + 1]; /* in lower case, with the dot; NULL ends them */

    /* Whether a file that starts with these bytes has this format. NULL if its start cannot tell.
     */
    bool (*sniff)(const uint8_t *head, size_t size);
    const char *signature; /* optional: how its files start, for an error about one that does not */

    /* A reader's errors name the file, and the place in it. */
    union {
        struct patch *(*patch)(const char *name, const uint8_t *data, size_t size,
                               struct error *error);
        bool (*scale)(const struct library_file *scale, const struct library_file *keymap,
                      struct tuning *tuning, struct error *error);
        /* The file needs wave_file_free() even after a failure. */
        bool (*table)(const char *path, struct wave_file *file, struct error *error);
        bool (*tracks)(struct track_builder *builder, const char *name, FILE *file, size_t size,
                       struct error *error);
        bool (*score)(struct score *score, const uint8_t *data, size_t size,
                      const struct settings *settings, struct error *error);
        struct measured_instrument *(*instrument)(const char *name, const uint8_t *data,
                                                  size_t size, struct error *error);
        bool (*sample_map)(const char *path, struct note_files *files, struct error *error);
    } read;

    /* Left zero for a format that is only read. */
    union {
        void (*patch)(const struct patch *patch, struct buffer *to);
        void (*instrument)(const struct measured_instrument *instrument, struct buffer *to);
        const struct track_encoder *tracks;
        int sound; /* libsndfile's major format, such as SF_FORMAT_WAV */
    } write;
};

/*
 * The formats, ended by NULL. The first of each kind is the one that is saved by default. Score
 * readers check commands, which this layer cannot see, so `score_formats` in score.h lists those.
 */
extern const struct file_format *const file_formats[];

/* Returns the first format of the kind in `formats`, or NULL. */
const struct file_format *format_default(const struct file_format *const *formats,
                                         enum file_kind kind);

/* Returns the format that the name's ending stands for, in any letter case, or NULL. */
const struct file_format *format_by_ending(const struct file_format *const *formats,
                                           enum file_kind kind, const char *name);

/*
 * Returns the format to read a file as, or NULL. Its content decides first. Among the formats that
 * cannot be sniffed, the name's ending decides, and failing that the first of them is taken.
 */
const struct file_format *format_detect(const struct file_format *const *formats,
                                        enum file_kind kind, const char *name, const uint8_t *head,
                                        size_t size);

/* Does the same for a file on the disk. Only a regular file is opened, so a pipe loses nothing. */
const struct file_format *format_of_file(enum file_kind kind, const char *path);

/* Returns ending number `index`, counting through all formats of the kind; NULL past the last. */
const char *format_ending_at(enum file_kind kind, size_t index);
