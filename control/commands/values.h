/*
 * An address for each value, such as /channel/1/filter/cutoff, for controllers that bind one
 * control to one address. Each stands for a command with its first arguments filled in. Any thread
 * but the audio thread, except where a function takes the synthesizer.
 */
#pragma once

#include "control/commands/command.h"
#include "control/osc/pattern.h"

struct synth;

/* A value of one channel, slot or row, or of the whole synthesizer. */
struct value_key {
    const struct field *field; /* its name, type and range */
    const char *command;
    const char *help;
    bool is_named;  /* the command takes the field's name before the value */
    bool is_button; /* the command takes no value */

    /* Optional. Without it, the value is the field of the group's struct. */
    struct arg (*read)(const struct synth *synth, uint32_t number, const char *name);
};

struct value_group {
    const char *name; /* the first part of its addresses */
    uint32_t first;
    uint32_t count;  /* 0 if its addresses have no number */
    bool is_of_bank; /* then bank.size is the count, and `count` is how many OSCQuery lists */
    const struct value_key *keys; /* ends with an empty entry */

    /* Optional: further keys, which `setter` sets by name. */
    struct field_table (*table)(void);
    const char *setter;
    struct arg (*read)(const struct synth *synth, uint32_t number, const struct field *field);
};

struct value {
    const struct value_group *group;
    uint32_t number;
    struct value_key key;
};

/* The listed values are all values, but for those of the later rows. Their order never changes. */
size_t values_listed(void);
struct value value_listed_at(size_t index);

/* Finds a listed value by its exact address. */
bool value_find_listed(const char *address, size_t *index);

const char *value_address(const struct value *value, char text[MAX_ADDRESS_BYTES + 1]);

/* Control thread. A text is good until the synthesizer next changes. */
struct arg value_read(const struct value *value, const struct synth *synth);

/* Whether the address starts with the name of a group. */
bool value_group_owns(const char *address);

/* Does what call_create() does, for an address that a group owns. */
struct call *value_call_create(const struct message *message, const struct settings *settings,
                               struct error *error);

/*
 * Appends each value's address that the pattern matches, with its final zero. It counts the work
 * of comparing off `*budget`, and fails if that runs out.
 */
bool values_match(const char *pattern, uint32_t rows, struct buffer *addresses, size_t *budget);
