/* The table of the groups of values. Any thread but the audio thread. */
#pragma once

#include "control/commands/values.h"

/* It ends with an empty entry. */
extern const struct value_group value_groups[];
