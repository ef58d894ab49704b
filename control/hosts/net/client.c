#include "control/hosts/net/client.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/base/bytes.h"
#include "control/base/sleep.h"
#include "control/hosts/net/tcp.h"

enum {
    DATAGRAM_LIMIT = 65000,
    REPLY_LIMIT = 1 << 20,
    LENGTH_BYTES = 4,
    READS_PER_TURN = 64,
    PATIENT_TURN_MS = 20,
};

static bool explain(const struct conversation *conversation, const char *cause, struct error *error)
{
    const struct client *client = &conversation->client;

    if (*conversation->dismissal)
        return fail(error, "the daemon at %.64s, port %u, closed the connection: %s", client->host,
                    client->port, conversation->dismissal);
    if (conversation->answered)
        return fail(error, "lost the daemon at %.64s, port %u (%s)", client->host, client->port,
                    cause);
    return fail(error, "no daemon answers at %.64s, port %u (%s); is partiald running?",
                client->host, client->port, cause);
}

/*
 * After a failure with the errno `cause`, tries the remaining addresses in turn. Returns 0, or the
 * errno of the last one that failed.
 */
static int connect_next(struct conversation *conversation, int cause)
{
    const int on = 1;

    while (conversation->untried && cause != 0) {
        const struct addrinfo *address = conversation->untried;

        if (conversation->fd >= 0)
            close(conversation->fd);
        conversation->untried = address->ai_next;
        conversation->sent = 0;
        conversation->fd =
            socket(address->ai_family, address->ai_socktype | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

        const bool ok = conversation->fd >= 0 &&
                        (connect(conversation->fd, address->ai_addr, address->ai_addrlen) == 0 ||
                         errno == EINPROGRESS);

        cause = ok ? 0 : errno;
    }
    if (cause == 0 && conversation->client.stream)
        setsockopt(conversation->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return cause;
}

bool conversation_open(struct conversation *conversation, const struct client *client,
                       struct error *error)
{
    const struct addrinfo hints = {.ai_socktype = client->stream ? SOCK_STREAM : SOCK_DGRAM};
    char port[16];

    *conversation = (struct conversation){*client, .fd = -1, .progress_ns = monotonic_ns()};
    snprintf(port, sizeof port, "%u", client->port);

    const int unknown = getaddrinfo(client->host, port, &hints, &conversation->addresses);

    if (unknown)
        return fail(error, "cannot find the host '%.64s': %s", client->host, gai_strerror(unknown));
    conversation->untried = conversation->addresses;

    const int cause = connect_next(conversation, ECONNREFUSED);

    return cause == 0 || explain(conversation, strerror(cause), error);
}

void conversation_close(struct conversation *conversation)
{
    if (conversation->fd >= 0)
        close(conversation->fd);
    if (conversation->addresses)
        freeaddrinfo(conversation->addresses);
    buffer_free(&conversation->output);
    buffer_free(&conversation->input.packet);
    decoder_free(&conversation->decoder);
    *conversation = (struct conversation){.fd = -1};
}

void conversation_send_packet(struct conversation *conversation, const struct buffer *packet)
{
    frame_append(&conversation->output, FRAMING_LENGTH, packet);
    conversation->progress_ns = monotonic_ns();
}

void conversation_send(struct conversation *conversation, const struct message *message)
{
    struct buffer packet = {0};

    message_encode(message, &packet);
    conversation_send_packet(conversation, &packet);
    buffer_free(&packet);
}

/* This and read_input() return 0 or an errno. */
static int write_output(struct conversation *conversation)
{
    struct buffer *output = &conversation->output;
    const size_t skipped = conversation->client.stream ? 0 : LENGTH_BYTES;

    while (conversation->sent < output->size) {
        const uint8_t *data = output->data + conversation->sent;
        const size_t size = skipped ? read_be32(data) : output->size - conversation->sent;
        const ssize_t sent = send(conversation->fd, data + skipped, size, MSG_NOSIGNAL);

        if (sent < 0 && errno != EAGAIN)
            return errno;
        if (sent < 0)
            break;
        conversation->sent += skipped + (size_t)sent;
        conversation->progress_ns = monotonic_ns();
    }
    if (conversation->answered && conversation->sent > output->size / 2) {
        buffer_drop_front(output, conversation->sent);
        conversation->sent = 0;
    }
    return 0;
}

static void handle(struct conversation *conversation, const uint8_t *data, size_t size,
                   reply_handler *handler, void *context)
{
    struct message reply;
    struct error ignored;

    if (!message_decode(&conversation->decoder, data, size, &reply, &ignored))
        return;

    const bool dismisses = conversation->client.stream && strcmp(reply.address, "/fail") == 0 &&
                           reply.count == 2 && reply.args[0].type == ARG_TEXT &&
                           reply.args[1].type == ARG_TEXT && strcmp(reply.args[0].text, "-") == 0;

    snprintf(conversation->dismissal, sizeof conversation->dismissal, "%s",
             dismisses ? reply.args[1].text : "");
    conversation->answered = true;
    if (!conversation->may_try_again ||
        strcmp(conversation->dismissal, TOO_MANY_CONNECTIONS) != 0) {
        conversation->may_try_again = false;
        conversation->done |= handler(context, &reply);
    }
}

static int read_input(struct conversation *conversation, reply_handler *handler, void *context)
{
    struct deframer *input = &conversation->input;
    uint8_t chunk[65536];
    struct error ignored;

    for (int i = 0; i < READS_PER_TURN && !conversation->done; i++) {
        const ssize_t size = recv(conversation->fd, chunk, sizeof chunk, 0);
        const uint8_t *data = chunk;
        enum deframe_result result;

        if (size < 0)
            return errno == EAGAIN ? 0 : errno;
        conversation->progress_ns = monotonic_ns();
        if (!conversation->client.stream) {
            handle(conversation, chunk, (size_t)size, handler, context);
            continue;
        }
        while ((result = deframer_feed(input, &data, chunk + size, REPLY_LIMIT, &ignored)) ==
               DEFRAME_PACKET) {
            handle(conversation, input->packet.data, input->packet.size, handler, context);
            deframer_next(input);
        }
        if (size == 0 || result == DEFRAME_BROKEN)
            return size == 0 ? ECONNRESET : EPROTO;
    }
    return 0;
}

bool conversation_turn(struct conversation *conversation, int wait_ms, reply_handler *handler,
                       void *context, struct error *error)
{
    const bool writing = conversation->sent < conversation->output.size;
    struct pollfd socket = {conversation->fd, writing ? POLLIN | POLLOUT : POLLIN, 0};

    conversation->done = false;
    poll(&socket, 1, wait_ms);

    /* Read even if the write failed, since a /fail may say why. */
    const int unwritten = write_output(conversation);
    const int unread = read_input(conversation, handler, context);
    int cause = unwritten ? unwritten : unread;

    if (conversation->done)
        return true;

    /* Bytes that went out over TCP may have acted, so they are never sent again. */
    if (!conversation->answered && (!conversation->client.stream || conversation->sent == 0) &&
        cause != 0)
        cause = connect_next(conversation, cause);
    return cause == 0 || explain(conversation, strerror(cause), error);
}

bool conversation_check(const struct conversation *conversation, double extra_seconds,
                        struct error *error)
{
    const double seconds = (double)(monotonic_ns() - conversation->progress_ns) / NS_PER_SECOND;

    return seconds < conversation->client.timeout + extra_seconds ||
           explain(conversation, "no reply", error);
}

static bool fit_datagrams(const struct message *messages, size_t count)
{
    struct buffer packets = {0};

    for (size_t i = 0; i < count; i++)
        message_encode(&messages[i], &packets);

    const bool fit = packets.size <= DATAGRAM_LIMIT;

    buffer_free(&packets);
    return fit;
}

/* `*may_try_again` stays true only if it fails before the daemon can have acted. */
static bool ask(struct client client, const struct message *messages, size_t count,
                reply_handler *handler, void *context, bool *may_try_again, struct error *error)
{
    struct conversation conversation;
    bool ok = conversation_open(&conversation, &client, error);

    conversation.may_try_again = *may_try_again;
    for (size_t i = 0; i < count; i++)
        conversation_send(&conversation, &messages[i]);
    while (ok && !conversation.done)
        ok = conversation_turn(&conversation, PATIENT_TURN_MS, handler, context, error) &&
             (conversation.done || conversation_check(&conversation, 0, error));
    *may_try_again =
        !ok && conversation.may_try_again && (*conversation.dismissal || conversation.sent == 0);
    conversation_close(&conversation);
    return ok;
}

bool client_ask(const struct client *client, const struct message *messages, size_t count,
                reply_handler *handler, void *context, struct error *error)
{
    struct client chosen = *client;
    bool may_try_again = !client->stream && fit_datagrams(messages, count);

    chosen.stream = true;
    if (ask(chosen, messages, count, handler, context, &may_try_again, error))
        return true;
    return may_try_again && ask(*client, messages, count, handler, context, &(bool){false}, error);
}
