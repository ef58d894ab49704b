/*
 * The table of commands, and calls to them. OSC, scores and partialctl all come through here.
 *
 * A message is checked against its command once, when it arrives, and becomes a call: a block of
 * plain numbers and names that can wait in a queue and that its handler can trust.
 */
#pragma once

#include "control/model/settings.h"
#include "control/osc/message.h"
#include "control/osc/peer.h"

enum {
    MAX_PARAMETERS = 5,
};

enum parameter_kind {
    PARAMETER_NUMBER,
    PARAMETER_LEVEL, /* an amplitude or a gain, for which the integer model has less room */
    PARAMETER_WHOLE,
    PARAMETER_ROW,    /* below bank.size; a list that follows it must end in the bank too */
    PARAMETER_OUTPUT, /* below output.channels */
    PARAMETER_BYTE,   /* its list may also be OSC MIDI messages, or a blob of raw bytes */
    PARAMETER_TEXT,   /* one word, or a number as it was spelled */
    PARAMETER_NAME,   /* of a file in the library */
    PARAMETER_WORDS,  /* all remaining arguments, as one text */
    PARAMETER_BLOB,   /* bytes as they are; only as the last, and call_bytes_size() counts them */
    PARAMETER_KINDS,
};

/* What a call waits for while a track file loads in the background. */
enum turn {
    TURN_ANY,       /* nothing */
    TURN_OF_SLOT,   /* a load into the slot that its first number names */
    TURN_OF_SENDER, /* all that its own sender has asked for */
    TURN_LAST,      /* everything, and later calls wait for it */
};

/* What a command does, as far as code other than its handler needs to know. */
enum effect {
    EFFECT_OTHER,
    EFFECT_SMOOTHED,       /* starts a ramp that lasts for the current smoothing time */
    EFFECT_SETS_SMOOTHING, /* its first argument becomes the smoothing time */
    EFFECT_STARTS_NOTE,    /* starts a note on the channel given by its ROLE_CHANNEL argument */
    EFFECT_PLAYS_MIDI,     /* its arguments are MIDI bytes, which may start notes */
    EFFECT_STARTS_SLOT,    /* starts the track slot given by its first argument */
    EFFECT_DROPS_SCHEDULE, /* drops every scheduled call that came in another packet */
};

/* What an argument means, as far as code other than the command's handler needs to know. */
enum parameter_role {
    ROLE_OTHER,
    ROLE_DURATION, /* the seconds for which the command goes on changing the sound */
    ROLE_CHANNEL,  /* a MIDI channel, counted from 1 */
};

struct parameter {
    const char *name;
    enum parameter_kind kind;
    double low, high;
    enum parameter_role role;
};

struct control;
struct call;

struct command {
    const char *address;
    void (*run)(struct control *control, const struct call *call);
    const struct parameter *parameters[MAX_PARAMETERS];
    uint8_t optional;  /* how many of the last parameters may be left out */
    uint8_t list;      /* how many of the last parameters repeat, as numbers or in a blob */
    bool observes;     /* reports on the engine, which `render` first brings up to date */
    bool not_fixed;    /* the integer model cannot do it */
    bool bulk;         /* scores hold many of it, so `partialctl play` does not confirm each one */
    bool many_replies; /* sends its reply once for each item of a listing, and then /done */
    const char *reply; /* the address at which a query is answered; NULL for other commands */
    enum effect effect;
    enum turn turn;
    /* Optional: what the parameters' own ranges cannot say. */
    bool (*check)(const struct settings *settings, const struct call *call, struct error *error);
    const char *help;
};

struct call {
    const struct command *command;
    uint32_t size;    /* in bytes, with its texts */
    uint32_t count;   /* of `numbers` */
    double numbers[]; /* one per argument, a blob's spread out; the texts follow */
};

static inline const char *call_text(const struct call *call, size_t index)
{
    return (const char *)&call->numbers[call->count] + (size_t)call->numbers[index];
}

static inline size_t call_bytes_size(const struct call *call, size_t index)
{
    return (size_t)((const char *)call + call->size - call_text(call, index));
}

/* Returns the call's argument with this role, or `otherwise` if it has none. */
double call_argument(const struct call *call, enum parameter_role role, double otherwise);

/* Returns the seconds until the call's ramps are over, given the current smoothing time. */
double call_duration(const struct call *call, double smoothing);

/* Whether a call keeps this argument among its texts, where call_text() finds it. */
bool parameter_is_text(const struct parameter *parameter);

/* Every command, by subject; NULL past the end. */
const struct command *command_at(size_t index);

/* The error for an unknown address names the nearest one. */
const struct command *command_find(const char *address, struct error *error);

/* How many commands an address or a pattern stands for. If none, the error says why. */
size_t command_count_matches(const char *pattern, struct error *error);

/* The next command that a pattern which has passed that check matches; `*index` starts at 0. */
const struct command *command_next_match(const char *pattern, size_t *index);

size_t command_parameter_count(const struct command *command);

/* Returns the parameter that describes a call's number at `index`, which may lie in its list. */
const struct parameter *command_parameter_at(const struct command *command, size_t index);

/* Such as "/bank/set row freq amp [phase]". */
const char *command_usage(const struct command *command, char *text, size_t size);

bool command_check_rows(const struct settings *settings, double first, double count,
                        struct error *error);

/* NULL if the message is refused; otherwise one block, for free(). */
struct call *call_create(const struct message *message, const struct settings *settings,
                         struct error *error);

/* Does the same for a command that is already known, and ignores the message's address. */
struct call *call_create_for(const struct command *command, const struct message *message,
                             const struct settings *settings, struct error *error);

/* The subjects. Each table ends with an empty entry. */
extern const struct command bank_commands[];
extern const struct command modulation_commands[];
extern const struct command note_commands[];
extern const struct command patch_commands[];
extern const struct command track_commands[];
extern const struct command global_commands[];
extern const struct command query_commands[];
