/* The table of the groups of values, and their readings. values.h says which thread may use them.
 */
#pragma once

#include "control/commands/values.h"
#include "control/model/patch/patch.h"
#include "control/model/tracks/slot_values.h"
#include "control/model/tuning.h"
#include "control/synth/beat_clock.h"

enum {
    LISTED_ROWS = 64,
    READING_TEXT_SIZE = 1024,
};

struct channel_reading {
    struct patch_values values;
    double output;
    char name[PATCH_NAME_SIZE], texts[5 + LFOS][READING_TEXT_SIZE];
};

struct slot_reading {
    struct player_values values;
    double duration;
    uint32_t tracks, analysed;
    uint64_t loads;
    char name[READING_TEXT_SIZE];
};

/* A reading of every listed value. It holds no pointer, so a copy may go to another thread. */
struct readings {
    struct channel_reading channels[CHANNELS];
    struct slot_reading slots[TRACK_SLOTS];
    double rows[LISTED_ROWS][4], keys[KEYS], gain[1], smoothing[1];
    struct reverb_values reverb[1];
    struct clock_reading clock[1];
};

/* Room for one reading of any group. */
union any_reading {
    struct channel_reading channel;
    struct slot_reading slot;
};

/* The channels come first, and an empty entry ends it. */
extern const struct value_group value_groups[];

/* Returns where the reading of a listed number lies in struct readings. */
static inline size_t reading_offset(const struct value_group *group, uint32_t number)
{
    return group->offset + (number - group->first) * group->size;
}

/* Returns the number after a group's last, given how many rows of the bank are to count. */
static inline uint32_t value_group_end(const struct value_group *group, uint32_t rows)
{
    return group->first + (group->is_of_bank ? rows : MAX(group->count, 1));
}
