/* Reading replies without trusting their shape: what is missing or of the wrong type is empty. */
#pragma once

#include "control/osc/message.h"

bool reply_is(const struct message *reply, const char *address);

const char *reply_text(const struct message *reply, size_t index);

/* Always finite. */
double reply_number(const struct message *reply, size_t index);

/* For key, value pairs: the index of the key's value, or one past the end. */
size_t reply_find(const struct message *reply, const char *key);

static inline double reply_value(const struct message *reply, const char *key)
{
    return reply_number(reply, reply_find(reply, key));
}

/* If it is a /fail, puts its address and cause in the error. */
bool reply_is_refusal(const struct message *reply, struct error *error);
