/*
 * A score is a list of checked calls in order of time, read from any format that `render` plays.
 * Offline only, on the main thread.
 */
#pragma once

#include "control/commands/command.h"
#include "control/formats/format.h"

#define MAYBE_GENERAL                                                                              \
    "%s: its program changes choose factory patches; if it is a General MIDI file, set "           \
    "midi.general = on"

enum {
    SCORE_FILE_LIMIT = 512 << 20
};

struct score_event {
    double time;    /* seconds */
    uint32_t place; /* a line, or a byte offset */
    uint32_t order; /* its position among the file's events */
    struct call *call;
};

/* A zeroed one is empty. */
struct score {
    const char *name; /* for error messages */
    bool binary;      /* places are byte offsets, not lines */
    struct score_event *events;
    size_t count, capacity;
    bool is_shuffled;          /* the file was not in order of time */
    double end;                /* seconds: the last event, or a later mark */
    struct buffer shelves[48]; /* blocks that hold the calls, each twice the size of the last */
    size_t shelf_count;
    struct error warning; /* a flaw that the reader passed over; otherwise its text is empty */
    bool is_general;      /* it is a MIDI file that was plainly written for General MIDI */
    bool may_be_general;  /* a MIDI file chooses programs, but nothing else shows General MIDI */
};

/* The score formats, ended by NULL. The reader of a binary format sets the score's `binary`. */
extern const struct file_format *const score_formats[];

/* Reads a score, whose content tells its format. Call score_free() even after a failure. */
bool score_parse(struct score *score, const char *name, const uint8_t *data, size_t size,
                 const struct settings *settings, struct error *error);
void score_free(struct score *score);

/* Puts "FILE:LINE" or "FILE: byte N" in front of the error. */
void score_locate(const struct score *score, size_t place, struct error *error);

/*
 * Each format's reader adds its events with this. A NULL message only extends the score to `time`.
 */
bool score_add(struct score *score, double time, size_t place, const struct message *message,
               const struct settings *settings, struct error *error);
