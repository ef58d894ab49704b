#include "control/hosts/web/web.h"

#include <stdlib.h>

#include "control/commands/protocol_limits.h"

enum {
    LETTERS_PER_TURN = 4096,
    BYTES_PER_TURN = MAX_UNREAD_BYTES,
    MAX_UNDELIVERED_BYTES =
        16 << 20, /* past this, the web thread is behind, and replies are lost */
};

bool web_start(struct web *web, struct control *control, int wake_fd, struct packet_handler handler,
               struct error *error)
{
    const struct settings *settings = control->settings;
    struct web_service *service = allocate(1, sizeof *service);

    service->facts = (struct query_facts){
        .port = settings->port, .outputs = settings->channels, .rows = settings->bank_size};
    snprintf(service->facts.name, sizeof service->facts.name, "%.63s", settings->jack_name);
    memcpy(service->hosts, settings->web_hosts, sizeof service->hosts);
    service->packet_limit = packet_limit(settings);
    service->wake_fd = wake_fd;
    if (!web_service_start(service, error)) {
        free(service);
        return false;
    }
    *web = (struct web){service, control, .handler = handler};
    return true;
}

void web_stop(struct web *web)
{
    if (web->service) {
        subscribers_listen(web->control, NULL, NULL);
        web_service_stop(web->service);
    }
    free(web->service);
    buffer_free(&web->reply);
    *web = (struct web){.service = NULL};
}

static void post(struct web *web, struct letter *letter)
{
    if (mailbox_put(&web->service->to_web, letter))
        web_service_wake(web->service);
}

static bool is_behind(const struct web *web)
{
    return web->service->to_web.bytes > MAX_UNDELIVERED_BYTES;
}

static void post_message(struct web *web, enum letter_kind kind, const struct peer *peer,
                         const struct message *message)
{
    if (is_behind(web))
        return;
    web->reply.size = 0;
    message_encode(message, &web->reply);
    post(web, letter_create(kind, peer, 0, web->reply.data, web->reply.size));
}

static void post_change(void *web, const struct message *change)
{
    post_message(web, LETTER_CHANGE, NULL, change);
}

void web_admit_host(struct web *web, const char *host)
{
    if (web->service)
        post(web, letter_create(LETTER_HOST, NULL, 0, host, strlen(host) + 1));
}

bool web_adopt(struct web *web, const struct peer *peer, int fd)
{
    const union address address = peer_address(peer);

    if (!web->service || web->peer_count == MAX_WEB_CONNECTIONS)
        return false;
    web->is_held[web->peer_count] = false;
    web->peers[web->peer_count] = peer_make(TRANSPORT_WEB, peer_channel(peer), &address);
    post(web, letter_create(LETTER_CONNECTION, &web->peers[web->peer_count++], fd, NULL, 0));
    return true;
}

static size_t find_peer(const struct web *web, const struct peer *peer)
{
    size_t index = 0;

    while (index < web->peer_count && !peer_equals(&web->peers[index], peer))
        index++;
    return index;
}

bool web_has_lost(const struct web *web, const struct peer *peer)
{
    return peer->transport == TRANSPORT_WEB && find_peer(web, peer) == web->peer_count;
}

static void read_letter(struct web *web, const struct letter *letter)
{
    const struct packet_handler *handler = &web->handler;

    if (letter->kind == LETTER_PACKET) {
        if (handler->admits(handler->context, &letter->peer))
            handler->on_packet(handler->context, &letter->peer, letter->data, letter->size);
    } else if (letter->kind == LETTER_TROUBLE) {
        handler->on_trouble(handler->context, &letter->peer, (const char *)letter->data);
    } else if (letter->kind == LETTER_REQUEST) {
        web->request = letter->number;
    } else if (letter->kind == LETTER_LISTENING) {
        subscribers_listen(web->control, letter->number > 0 ? post_change : NULL, web);
    } else if (!web_has_lost(web, &letter->peer)) {
        const size_t index = find_peer(web, &letter->peer);

        web->peers[index] = web->peers[--web->peer_count];
        web->is_held[index] = web->is_held[web->peer_count];
    }
}

bool web_has_input(const struct web *web)
{
    return web->service && web->service->to_control.bytes > 0;
}

void web_receive(struct web *web)
{
    if (!web_has_input(web))
        return;

    struct mailbox *mailbox = &web->service->to_control;
    struct letter *letter;
    size_t bytes = 0;
    bool was_full = false;

    for (int i = 0; i < LETTERS_PER_TURN && bytes < BYTES_PER_TURN; i++) {
        if (!(letter = mailbox_take(mailbox)))
            break;
        was_full |= mailbox->bytes + sizeof *letter + letter->size > MAX_UNREAD_BYTES;
        bytes += letter->size;
        read_letter(web, letter);
        free(letter);
    }
    if (was_full)
        web_service_wake(web->service);
}

/* Tells the web thread which WebSockets not to read, because their packets wait for their turn. */
static void hold_back(struct web *web)
{
    for (size_t i = 0; i < web->peer_count; i++) {
        const bool is_held = web->handler.has_backlog(web->handler.context, &web->peers[i]);

        if (is_held != web->is_held[i])
            post(web, letter_create(LETTER_HOLD, &web->peers[i], is_held, NULL, 0));
        web->is_held[i] = is_held;
    }
}

void web_publish(struct web *web)
{
    hold_back(web);
    if (web->request == 0 || is_behind(web))
        return;

    struct letter *letter =
        letter_create(LETTER_READINGS, NULL, web->request, NULL, sizeof(struct readings));

    for (const struct value_group *group = value_groups; group->name; group++)
        for (uint32_t number = group->first; number < value_group_end(group, LISTED_ROWS); number++)
            group->read(web->control, number, letter->data + reading_offset(group, number));
    post(web, letter);
    web->request = 0;
}

void web_send(struct web *web, const struct peer *peer, const struct message *message)
{
    if (!web_has_lost(web, peer))
        post_message(web, LETTER_PACKET, peer, message);
}
