/* The client's side of OSC: a conversation with a daemon that never blocks, and one that waits. */
#pragma once

#include "control/osc/framing.h"
#include "control/osc/message.h"

struct client {
    const char *host;
    uint32_t port;
    double timeout; /* seconds without an answer */
    bool stream;    /* TCP, which loses nothing; otherwise UDP */
};

/* Gets each reply. Returns whether it was the last one wanted. */
typedef bool reply_handler(void *context, const struct message *reply);

/* Until one of the host's addresses answers, what was sent is kept, to be tried on the next. */
struct conversation {
    struct client client;
    struct addrinfo *addresses, *untried;
    int fd;
    struct buffer output; /* packets, each after its length */
    size_t sent;          /* bytes of `output` */
    struct deframer input;
    struct decoder decoder;
    bool answered;       /* has had a reply */
    bool done;           /* the handler has said so, in the last turn */
    int64_t progress_ns; /* when it was last given a packet, or moved a byte */
};

/* It needs conversation_close() even after a failure. */
bool conversation_open(struct conversation *conversation, const struct client *client,
                       struct error *error);
void conversation_close(struct conversation *conversation);

/* These only queue. */
void conversation_send(struct conversation *conversation, const struct message *message);
void conversation_send_packet(struct conversation *conversation, const struct buffer *packet);

/* Waits at most `wait_ms` for the socket, then sends and receives what it can. */
bool conversation_turn(struct conversation *conversation, int wait_ms, reply_handler *handler,
                       void *context, struct error *error);

/* For one who awaits a reply: fails once nothing has moved for the timeout plus `extra_seconds`. */
bool conversation_check(const struct conversation *conversation, double extra_seconds,
                        struct error *error);

/*
 * Sends the messages in order, and fails unless the handler says that it is done. A message that
 * is too large for a datagram makes it use TCP.
 */
bool client_ask(const struct client *client, const struct message *messages, size_t count,
                reply_handler *handler, void *context, struct error *error);
