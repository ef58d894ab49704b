#include "control/hosts/web/websocket.h"

#include <jansson.h>
#include <libwebsockets.h>
#include <stdlib.h>

#include "control/base/sleep.h"
#include "control/commands/values.h"
#include "control/hosts/net/tcp.h"

enum {
    MAX_COMMAND_BYTES = 4096,
    CHECK_MICROSECONDS = 250000,
};

void websocket_open(struct web_client *client)
{
    client->is_socket = true;
    client->listened = json_object();
    mailbox_init(&client->unsent);
    websocket_hear(client);
    lws_set_timer_usecs(client->wsi, CHECK_MICROSECONDS);
}

static void dismiss(struct web_service *service, struct web_client *client, const char *cause)
{
    web_service_report(service, client, cause);
    client->is_dismissed = true;
    lws_set_timeout(client->wsi, PENDING_TIMEOUT_USER_OK, LWS_TO_KILL_ASYNC);
}

void websocket_hear(struct web_client *client)
{
    client->heard_ns = monotonic_ns();
    client->ping = PING_NONE;
}

void websocket_check(struct web_service *service, struct web_client *client)
{
    if (client->is_dismissed)
        return;
    if (client->is_paused) /* a silence that the server causes is not the client's */
        websocket_hear(client);

    const int64_t silence_ns = monotonic_ns() - client->heard_ns;

    if (silence_ns >= DEAD_SECONDS * NS_PER_SECOND) {
        dismiss(service, client, "the WebSocket does not answer a ping");
        return;
    }
    if (silence_ns >= PING_SECONDS * NS_PER_SECOND && client->ping == PING_NONE) {
        client->ping = PING_DUE;
        lws_callback_on_writable(client->wsi);
    }
    lws_set_timer_usecs(client->wsi, CHECK_MICROSECONDS);
}

/* Follows a client from listening to `before` addresses to `now`. */
static void count_listened(struct web_service *service, size_t before, size_t now)
{
    if ((before > 0) == (now > 0))
        return;
    service->listeners += now > 0 ? 1 : -1;
    web_service_post(service, letter_create(LETTER_LISTENING, NULL, service->listeners, NULL, 0));
}

void websocket_close(struct web_service *service, struct web_client *client)
{
    count_listened(service, json_object_size(client->listened), 0);
    json_decref(client->listened);
    buffer_free(&client->frame);
    mailbox_free(&client->unsent);
}

/* Clients LISTEN to every address in the tree, so one that has no value is not an error. */
static void obey(struct web_service *service, struct web_client *client)
{
    json_t *root = json_loadb((const char *)client->frame.data, client->frame.size, 0, NULL);
    const char *command = json_string_value(json_object_get(root, "COMMAND"));
    const char *address = json_string_value(json_object_get(root, "DATA"));
    const bool listens = command && strcmp(command, "LISTEN") == 0;
    const size_t before = json_object_size(client->listened);
    char name[MAX_ADDRESS_BYTES + 1];
    struct value value;
    struct error unused;

    if (!address || !(listens || (command && strcmp(command, "IGNORE") == 0))) {
        web_service_report(service, client,
                           "a text frame must be JSON, with LISTEN or IGNORE as its COMMAND and an "
                           "address as its DATA");
    } else if (!listens) {
        json_object_del(client->listened, address);
    } else if (before >= MAX_LISTENED) {
        web_service_report(service, client,
                           "the WebSocket listens to too many addresses; IGNORE some");
    } else if (value_find(address, &value, name, &unused)) {
        json_object_set_new(client->listened, address, json_true());
    }
    count_listened(service, before, json_object_size(client->listened));
    json_decref(root);
}

void websocket_pace(struct web_service *service, struct web_client *client)
{
    const bool is_behind = client->is_held || service->to_control.bytes > MAX_UNREAD_BYTES;

    if (is_behind != client->is_paused)
        lws_rx_flow_control(client->wsi, !is_behind);
    client->is_paused = is_behind;
}

bool websocket_receive(struct web_service *service, struct web_client *client, const void *piece,
                       size_t size)
{
    const bool is_packet = lws_frame_is_binary(client->wsi);
    const size_t limit = is_packet ? service->packet_limit : MAX_COMMAND_BYTES;
    struct error error;

    websocket_hear(client);
    if (client->frame.size + size + lws_remaining_packet_payload(client->wsi) > limit) {
        error_set(&error, "a frame is larger than the limit of %zu bytes", limit);
        web_service_report(service, client, error.text);
        lws_close_reason(client->wsi, LWS_CLOSE_STATUS_MESSAGE_TOO_LARGE, (uint8_t *)error.text,
                         strlen(error.text));
        return false;
    }
    if (size > 0)
        buffer_append(&client->frame, piece, size);
    if (!lws_is_final_fragment(client->wsi) || lws_remaining_packet_payload(client->wsi) > 0)
        return true;
    if (is_packet)
        web_service_post(service, letter_create(LETTER_PACKET, &client->peer, 0, client->frame.data,
                                                client->frame.size));
    else
        obey(service, client);
    buffer_free(&client->frame);
    websocket_pace(service, client);
    return true;
}

void websocket_send(struct web_service *service, struct web_client *client, const uint8_t *packet,
                    size_t size)
{
    if (client->is_dismissed)
        return;
    if (client->unsent.bytes + size > MAX_UNSENT_BYTES) {
        dismiss(service, client, "the WebSocket does not read its replies");
        return;
    }
    struct letter *letter = letter_create(LETTER_PACKET, NULL, 0, NULL, LWS_PRE + size);

    memcpy(letter->data + LWS_PRE, packet, size);
    if (mailbox_put(&client->unsent, letter)) {
        lws_set_timeout(client->wsi, PENDING_TIMEOUT_USER_OK, WEB_STALL_SECONDS);
        lws_callback_on_writable(client->wsi);
    }
}

static bool write_ping(struct web_client *client)
{
    uint8_t room[LWS_PRE + 1] = {0};

    client->ping = PING_SENT;
    if (client->unsent.bytes > 0)
        lws_callback_on_writable(client->wsi);
    return lws_write(client->wsi, room + LWS_PRE, 1, LWS_WRITE_PING) >= 0;
}

/* libwebsockets allows one write for each time that it calls. */
bool websocket_write(struct web_client *client)
{
    if (client->is_dismissed)
        return false;
    if (client->ping == PING_DUE)
        return write_ping(client);

    struct letter *letter = mailbox_take(&client->unsent);

    if (!letter)
        return true;

    const bool ok = lws_write(client->wsi, letter->data + LWS_PRE, letter->size - LWS_PRE,
                              LWS_WRITE_BINARY) >= 0;
    const bool has_more = client->unsent.bytes > 0;

    free(letter);
    lws_set_timeout(client->wsi, has_more ? PENDING_TIMEOUT_USER_OK : NO_PENDING_TIMEOUT,
                    has_more ? WEB_STALL_SECONDS : 0);
    if (has_more)
        lws_callback_on_writable(client->wsi);
    return ok;
}
