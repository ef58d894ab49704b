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

/* Converts a word that a user typed to a whole number, another number, or else text. */
struct arg arg_from_word(const char *word);

/* Appends the message's packet. Its arguments are numbers and text. */
void message_encode(const struct message *message, struct buffer *packet);

/* These two print in the syntax of a text score, without a line end. */
void message_print(const struct message *message, FILE *stream);
void arg_print(const struct arg *arg, FILE *stream);

/*
 * Owns a decoded message's arguments until the next message is decoded. A zeroed one is ready for
 * use.
 */
struct decoder {
    void *source; /* liblo's message */
    struct arg *args;
    size_t capacity;
};

/* Sets the message's address, if there is one, even when it fails. */
bool message_decode(struct decoder *decoder, const uint8_t *data, size_t size,
                    struct message *message, struct error *error);

void decoder_free(struct decoder *decoder);
