/*
 * The table of commands, and calls to them. OSC, scores and partialctl all come through here.
 *
 * A message is checked against its command once, when it arrives, and becomes a call: a block of
 * plain numbers and names that can wait in a queue and that its handler can trust.
 *
 * Any thread but the audio thread may use the table and make calls. Only the control thread runs
 * them.
 */
#pragma once

#include "control/model/file_ref.h"
#include "control/model/settings.h"
#include "control/osc/message.h"
#include "control/osc/peer.h"

enum {
    MAX_PARAMETERS = 5,
};

enum parameter_kind {
    PARAMETER_NUMBER,
    PARAMETER_LEVEL, /* an amplitude or a gain, whose range is narrower in the integer model */
    PARAMETER_WHOLE,
    PARAMETER_ROW,    /* a row below bank.size; a list that follows it must end in the bank too */
    PARAMETER_OUTPUT, /* an output below output.channels */
    PARAMETER_BYTE,   /* a MIDI byte; its list may also be OSC MIDI messages or a raw blob */
    PARAMETER_TEXT,   /* one word, or a number as it was spelled */
    PARAMETER_NAME,   /* the name of a file in the library */
    PARAMETER_WORDS,  /* all remaining arguments, as one text */
    PARAMETER_BLOB,   /* raw bytes, counted by call_bytes_size(); it must be the last parameter */
    PARAMETER_KINDS,
};

/* What a command does, as far as code other than its handler needs to know. */
enum effect {
    EFFECT_OTHER,
    EFFECT_SMOOTHED,        /* starts a ramp that lasts for the current smoothing time */
    EFFECT_SETS_SMOOTHING,  /* its first argument becomes the smoothing time */
    EFFECT_STARTS_NOTE,     /* starts a note on the channel given by its ROLE_CHANNEL argument */
    EFFECT_RELEASES_NOTE,   /* releases the key or the voice that its first arguments name */
    EFFECT_PLAYS_MIDI,      /* its arguments are MIDI bytes, which may start notes */
    EFFECT_TAKES_CLOCK,     /* leads the clock until /midi/undo */
    EFFECT_STARTS_SLOT,     /* starts the track slot given by its first argument */
    EFFECT_STOPS_SLOT,      /* stops that slot */
    EFFECT_CLEARS_SLOT,     /* empties that slot */
    EFFECT_DROPS_SCHEDULE,  /* drops every scheduled call that came in another packet */
    EFFECT_SYNCS,           /* is answered once its sender's earlier calls have acted */
    EFFECT_REPORTS_AT_ONCE, /* never waits, unless a timetag gives it a place among others */
};

/* What a command addresses, which decides what it waits for. A query or a save only reads it. */
enum touch {
    TOUCHES_UNDECLARED, /* no entry may leave `touches` out */
    TOUCHES_NOTHING,
    TOUCHES_BANK,       /* the rows, the smoothing time, the master gain and the reverb */
    TOUCHES_WAVES,      /* which table each row plays, and it reads the tables in its list */
    TOUCHES_WHOLE_BANK, /* both of those */
    TOUCHES_TABLE,      /* the table slot in its first argument */
    TOUCHES_SLOT,       /* the track slot in its first argument */
    TOUCHES_CHANNEL,    /* the channel in its first argument, where 0 is all */
    TOUCHES_CHANNELS,   /* all of them, with the tuning and the patches of programs */
    TOUCHES_VOICE,      /* the id in its first argument, and the channel if it names one */
    TOUCHES_MIDI,       /* whatever its MIDI bytes address */
    TOUCHES_TUNING,
    TOUCHES_CLOCK,
    TOUCHES_SOUND,   /* all of the above; a load of it replaces the sound */
    TOUCHES_LIBRARY, /* every file */
};

enum file_use {
    USES_NO_FILE,
    LOADS_BY_NAME, /* its job depends on nothing but its arguments, so it can start early */
    LOADS_IN_TURN, /* its job depends on the calls before it */
    SAVES_FILE,
};

/* What an argument means, as far as code other than the command's handler needs to know. */
enum parameter_role {
    ROLE_OTHER,
    ROLE_DURATION, /* the seconds for which the command goes on changing the sound */
    ROLE_CHANNEL,  /* a MIDI channel, counted from 1 */
    ROLE_PORT,     /* a MIDI port, counted from 0 */
};

struct parameter {
    const char *name;
    enum parameter_kind kind;
    double low, high;
    enum parameter_role role;
    enum unit unit; /* a number may also come as text with this unit, such as 20ms or C4 */

    /* Optional, in place of `unit`: gives the unit that follows from the call's first text. */
    enum unit (*unit_for)(const char *text);

    /* Optional: the call's first text is a key of this table, and this is the key's value. */
    struct field_table (*keys)(void);
};

/* Those that several tables have. A channel may be 0, which stands for all. */
extern const struct parameter any_channel, any_slot, any_key, any_name, any_freq;

struct control;
struct call;

struct command {
    const char *address;
    void (*run)(struct control *control, const struct call *call);
    const struct parameter *parameters[MAX_PARAMETERS];
    uint8_t optional;  /* how many of the last parameters may be left out */
    uint8_t list;      /* how many of the last parameters repeat, as numbers or in a blob */
    bool observes;     /* it reports on the engine, so `render` first brings that up to date */
    bool not_fixed;    /* the integer model cannot do it */
    bool bulk;         /* scores hold many of it, so `partialctl play` does not confirm each one */
    bool sets_rows;    /* it only gives rows new values, so a later one like it makes it needless */
    const char *reply; /* the address at which a query is answered; NULL for other commands */
    enum effect effect;
    enum touch touches;
    enum file_use file;
    enum file_use (*file_for)(const struct call *call); /* optional, in place of `file` */
    enum library_kind file_kind;                        /* of the file that it loads or saves */
    /* An optional check of what the parameters' ranges cannot express. */
    bool (*check)(const struct settings *settings, const struct call *call, struct error *error);
    const char *help;
};

struct call {
    const struct command *command;
    uint32_t size;    /* in bytes, with its texts */
    uint32_t count;   /* how many numbers there are */
    double numbers[]; /* one for each argument, or for each value of a blob; the texts follow */
};

/* Returns a text argument. Its entry in `numbers` is its offset among the call's texts. */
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

/* Returns each command in turn, grouped by subject, and NULL past the end. */
const struct command *command_at(size_t index);

/* Returns NULL for an unknown address. */
const struct command *command_named(const char *address);

/* Does the same, with an error that suggests the nearest known one. */
const struct command *command_find(const char *address, struct error *error);

/* How many commands an address or a pattern stands for. If none, the error says why. */
size_t command_count_matches(const char *pattern, struct error *error);

/*
 * Returns the next command that a pattern matches, or NULL. `*index` starts at 0. The pattern must
 * have passed command_count_matches().
 */
const struct command *command_next_match(const char *pattern, size_t *index);

size_t command_parameter_count(const struct command *command);

/* Returns the parameter that describes a call's number at `index`, which may lie in its list. */
const struct parameter *command_parameter_at(const struct command *command, size_t index);

/* Writes a line such as "/bank/set row freq amp [phase]" into `text`, and returns it. */
const char *command_usage(const struct command *command, char *text, size_t size);

/* Checks that a message with this many arguments has neither too few nor too many. */
bool command_check_count(const struct command *command, size_t given, struct error *error);

bool command_check_rows(const struct settings *settings, double first, double count,
                        struct error *error);

/* Whether the message was a button's release, so that the call is to be freed and not run. */
bool call_is_button_release(const struct call *call);

/*
 * Returns the call as one block to free(), or NULL if the message is refused. The address is a
 * command's, or a value's (values.h).
 */
struct call *call_create(const struct message *message, const struct settings *settings,
                         struct error *error);

/* Does the same for a command that is already known, and ignores the message's address. */
struct call *call_create_for(const struct command *command, const struct message *message,
                             const struct settings *settings, struct error *error);

/* There is a table for each subject, and each ends with an empty entry. */
extern const struct command bank_commands[];
extern const struct command modulation_commands[];
extern const struct command note_commands[];
extern const struct command patch_commands[];
extern const struct command tuning_commands[];
extern const struct command track_commands[];
extern const struct command value_commands[];
extern const struct command mix_commands[];
extern const struct command clock_commands[];
extern const struct command global_commands[];
extern const struct command query_commands[];
extern const struct command picture_commands[];
