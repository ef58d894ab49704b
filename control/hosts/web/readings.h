/*
 * A copy of all listed values (values.h), as one block of bytes. The control thread takes it, and
 * the web thread reads it.
 */
#pragma once

#include "control/commands/values.h"

/* Replaces what the buffer holds. Equal values give equal bytes. */
void readings_take(struct buffer *readings, const struct synth *synth);

/* Returns a value in the type that OSCQuery states for it. A text points into the block. */
struct arg readings_at(const uint8_t *readings, size_t index);

bool readings_differ_at(const uint8_t *a, const uint8_t *b, size_t index);
