/*
 * Reads replies without trusting their shape. An argument that is missing or of the wrong type
 * reads as 0 or as empty text. Main thread.
 */
#pragma once

#include "control/osc/message.h"

bool reply_is(const struct message *reply, const char *address);

const char *reply_text(const struct message *reply, size_t index);

/* The result is always finite. */
double reply_number(const struct message *reply, size_t index);

/*
 * In a reply of key and value pairs, returns the index of the key's value. If the key is missing,
 * the index is past the end.
 */
size_t reply_find(const struct message *reply, const char *key);

static inline double reply_value(const struct message *reply, const char *key)
{
    return reply_number(reply, reply_find(reply, key));
}

/* Returns whether the reply is a /fail, and if so puts its address and cause in the error. */
bool reply_is_refusal(const struct message *reply, struct error *error);
