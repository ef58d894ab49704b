/*
 * The client's side of OSC. A conversation exchanges messages with a daemon without blocking on
 * them, and client_ask() waits for the answer. Each conversation belongs to one thread.
 */
#pragma once

#include "control/osc/framing.h"
#include "control/osc/message.h"

struct client {
    const char *host;
    uint32_t port;
    double timeout; /* how many seconds to wait for an answer */
    bool stream;    /* whether to use TCP, which loses nothing, in place of UDP */
};

/* Gets each reply. Returns whether it was the last one wanted. */
typedef bool reply_handler(void *context, const struct message *reply);

/*
 * A host name may have several addresses. What was sent is kept until one of them answers, so that
 * it can be sent again to the next.
 */
struct conversation {
    struct client client;
    struct addrinfo *addresses, *untried;
    int fd;
    struct buffer output; /* packets, each after its length */
    size_t sent;          /* how many bytes of `output` have been sent */
    struct deframer input;
    struct decoder decoder;
    char dismissal[128]; /* the cause in the last reply, if that refused the connection itself */
    bool may_try_again; /* the handler has had no reply, and is spared a refusal for lack of room */
    bool answered;      /* a reply has come */
    bool done;          /* the handler got its last reply in the latest turn */
    int64_t progress_ns; /* when it was last given a packet, or moved a byte */
};

/* Call conversation_close() afterwards, even if this fails. */
bool conversation_open(struct conversation *conversation, const struct client *client,
                       struct error *error);
void conversation_close(struct conversation *conversation);

/* These two only queue what they are given; conversation_turn() sends it. */
void conversation_send(struct conversation *conversation, const struct message *message);
void conversation_send_packet(struct conversation *conversation, const struct buffer *packet);

/* Waits at most `wait_ms` for the socket, then sends and receives what it can. */
bool conversation_turn(struct conversation *conversation, int wait_ms, reply_handler *handler,
                       void *context, struct error *error);

/*
 * Call this while a reply is due. It fails if no byte has moved for the timeout plus
 * `extra_seconds`.
 */
bool conversation_check(const struct conversation *conversation, double extra_seconds,
                        struct error *error);

/*
 * Sends the messages in order, and fails unless the handler says that it is done. It uses TCP,
 * whose replies osc.reply_port does not divert. Unless the client is `stream`, it turns to UDP if
 * it gets no connection.
 */
bool client_ask(const struct client *client, const struct message *messages, size_t count,
                reply_handler *handler, void *context, struct error *error);
