/* Talks to a daemon and waits for its answers, over UDP or, for a large message, over TCP. */
#pragma once

#include "control/osc/message.h"

struct client {
    const char *host;
    uint32_t port;
    double timeout; /* seconds without an answer */
};

/* Gets each reply. Returns whether it was the last one wanted. */
typedef bool reply_handler(void *context, const struct message *reply);

/* Sends the messages in order, and fails unless the handler says that it is done. */
bool client_ask(const struct client *client, const struct message *messages, size_t count,
                reply_handler *handler, void *context, struct error *error);
