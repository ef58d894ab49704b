/*
 * An OSC message, as a view of memory that something else owns. Packets, score lines, command lines
 * and replies all take this form. Any thread but the audio thread.
 */
#pragma once

#include <stdio.h>

#include "control/base/error.h"
#include "control/base/memory.h"

enum arg_type {
    ARG_INT,    /* i, h */
    ARG_FLOAT,  /* f */
    ARG_DOUBLE, /* d */
    ARG_SWITCH, /* T, F */
    ARG_TEXT,   /* s, S */
    ARG_BLOB,   /* b */
    ARG_MIDI,   /* m */
    ARG_PRESS,  /* I, N */

    /*
     * Any other type, whose size is unknown too. It is then the message's only argument, with the
     * type's tag in `size` and its place, from 1, in `number`.
     */
    ARG_UNKNOWN,
};

struct arg {
    enum arg_type type;
    uint32_t size; /* of a blob */
    double number;
    union {
        const char *text; /* for a number, the word that the user typed, or NULL */
        const uint8_t *bytes;
    };
};

struct message {
    const char *address;
    const struct arg *args;
    size_t count;
};

/* Counters that outgrow OSC's 32 bits wrap to 0. */
static inline struct arg arg_int(uint64_t number)
{
    return (struct arg){.type = ARG_INT, .number = (double)(number & INT32_MAX)};
}

static inline struct arg arg_float(double number)
{
    return (struct arg){.type = ARG_FLOAT, .number = number};
}

static inline struct arg arg_text(const char *text)
{
    return (struct arg){.type = ARG_TEXT, .text = text};
}

/* Whether it is a number, true or false, or a text that is a plain number. */
bool arg_to_number(const struct arg *arg, double *number);

/* Rounds a number that has a fraction, as a fader sends it. Anything else stays as it is. */
struct arg arg_rounded(struct arg arg);

/* Converts a word that a user typed to a whole number, another number, or else text. */
struct arg arg_from_word(const char *word);

/* Appends the message's packet. Its arguments are numbers, switches and text. */
void message_encode(const struct message *message, struct buffer *packet);

/* These two print in the syntax of a text score, without a line end. */
void message_print(const struct message *message, FILE *stream);
void arg_print(const struct arg *arg, FILE *stream);

/* Holds the last decoded message's arguments, which point into its bytes. It starts zeroed. */
struct decoder {
    struct arg *args;
    size_t capacity;
};

/* Flattens arrays. Sets the message's address, if there is one, even when it fails. */
bool message_decode(struct decoder *decoder, const uint8_t *data, size_t size,
                    struct message *message, struct error *error);

void decoder_free(struct decoder *decoder);
