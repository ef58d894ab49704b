/*
 * The registry of values. The getters, /help, the feed of changes (feed.h) and OSCQuery all read
 * it.
 *
 * Each value has an address, such as /channel/1/filter/cutoff, for controllers that bind one
 * control to one address. It stands for a command with its first arguments filled in. A value is
 * read from a reading, which is a plain copy of all the values of one channel, slot or the like.
 * Only the control thread takes readings. Any thread but the audio thread may do the rest.
 */
#pragma once

#include "control/commands/command.h"
#include "control/osc/pattern.h"

struct value_key {
    const struct field *field; /* its name, limits and help, and its place in the reading */
    const char *command;       /* what sets it, or NULL if it can only be read */
    const char *reply;         /* where subscribers hear of it, or NULL if they do not */
    bool is_named;             /* the command takes the key's name before the value */
    bool is_button;            /* the command takes no value */
    bool is_bare;              /* the reply leaves the key's name out */
    size_t counter; /* optional: the offset of a uint64_t whose change is also a change of this */
};

struct value_group {
    const char *name; /* the first part of its addresses */
    uint32_t first;
    uint32_t count; /* 0 if its addresses have no number */
    void (*read)(const struct control *control, uint32_t number, void *reading);
    size_t offset, size; /* where its readings start in struct readings, and the size of one */
    const struct value_key *keys;
    size_t key_count;

    /* Optional: further keys, which `setter` sets by name. Their struct starts the reading. */
    struct field_table (*table)(void);
    size_t table_size; /* of that struct */
    const char *setter, *reply;
    const char *running_key; /* optional: it moves all the time, so the feed leaves it out */
    bool is_of_bank;         /* then bank.size is the count, and `count` is how many are listed */
};

struct value {
    const struct value_group *group;
    uint32_t number;
    const char *name;
    struct value_key key; /* a key that is not listed, such as a line of a patch, has no field */
    size_t index;         /* of the key in its group */
};

/* Returns a group's key by its index, which past the last one gives a key that is not listed. */
struct value value_at(const struct value_group *group, uint32_t number, size_t index);

/* Finds a key in any letter case. One that is not listed keeps the pointer to `name`. */
struct value value_named(const struct value_group *group, uint32_t number, const char *name);

/* Does the same by address, and keeps the name in `room`. It does not check the number's range. */
bool value_find(const char *address, struct value *value, char room[MAX_ADDRESS_BYTES + 1],
                struct error *error);

const char *value_address(const struct value *value, char text[MAX_ADDRESS_BYTES + 1]);

/* Returns a listed value in the type that OSCQuery states for it. A text points into the reading.
 */
struct arg value_in(const struct value *value, const void *reading);

/* Whether the address starts with the name of a group. */
bool value_group_owns(const char *address);

/* Does what call_create() does, for an address that a group owns. */
struct call *value_call_create(const struct message *message, const struct settings *settings,
                               struct error *error);
