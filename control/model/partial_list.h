/* The [partials] and [target] sections of a patch: `NUMBER = [ratio [amp [phase]]] [name value]...`
 */
#pragma once

#include "control/model/patch.h"
#include "engine/shared/items.h"

/* Replaces the line of that number; "none" removes it. Only [partials] takes phases and times. */
bool partial_list_assign(struct partial_list *list, const char *number, const char *value,
                         bool has_envelopes, struct error *error);

/* Adds up to `most` harmonics of a cycle, where the list has no line of that number. */
bool partial_list_import(struct partial_list *list, const struct table *cycle, uint32_t most,
                         struct error *error);

struct partial_list partial_list_copy(const struct partial_list *list);

/* To be freed. */
char *partial_format(const struct partial *partial);
