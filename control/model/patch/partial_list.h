/*
 * The [partials] and [target] sections of a patch. Any thread but the audio thread may call this,
 * on a list that it owns.
 *
 * A line reads `NUMBER = [ratio [amp [phase]]] [name value]...`.
 */
#pragma once

#include "control/model/patch/patch.h"
#include "engine/shared/items.h"

/*
 * Replaces the line of that number; "none" removes it. Without `has_envelopes`, as in [target], a
 * line takes only a ratio and an amplitude.
 */
bool partial_list_assign(struct partial_list *list, const char *number, const char *value,
                         bool has_envelopes, struct error *error);

/* Adds the first `most` harmonics of a single-cycle table. Lines that the list has already stay. */
bool partial_list_import(struct partial_list *list, const struct table *cycle, uint32_t most,
                         struct error *error);

/* If the list has a line of that number, copies what it gives over the first `count` of `values`.
 */
void partial_list_overlay(const struct partial_list *list, uint32_t number, float *values,
                          size_t count);

/* Returns a line's value as text that partial_list_assign() reads. The caller frees it. */
char *partial_format(const struct partial *partial);

/* Returns a view of the one line that a key such as "partials.3" names, or of none. */
struct partial_list partial_list_line(const struct partial_list *list, const char *key,
                                      const char *section);
