#include "control/hosts/web/service.h"

#include <assert.h>
#include <jansson.h>
#include <libwebsockets.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "control/base/thread.h"
#include "control/hosts/web/http.h"
#include "control/hosts/web/websocket.h"

enum {
    STACK_BYTES = 512 << 10,
    OWN_DESCRIPTORS = 16, /* room for those that libwebsockets opens itself */
    READ_BYTES = 32768,
};

void web_service_post(struct web_service *service, struct letter *letter)
{
    if (mailbox_put(&service->to_control, letter))
        eventfd_write(service->wake_fd, 1);
}

void web_service_report(struct web_service *service, const struct web_client *client,
                        const char *cause)
{
    web_service_post(service,
                     letter_create(LETTER_TROUBLE, &client->peer, 0, cause, strlen(cause) + 1));
}

static struct web_client *client_of(struct web_service *service, const struct lws *wsi)
{
    for (size_t i = 0; i < MAX_WEB_CONNECTIONS; i++)
        if (service->clients[i].wsi == wsi)
            return &service->clients[i];
    return NULL;
}

/* The control thread keeps count of the connections, so there is a free entry. */
static void adopt(struct web_service *service, const struct letter *letter)
{
    struct web_client *client = client_of(service, NULL);
    const int fd = (int)letter->number;
    char start[HTTP_START_BYTES];
    const size_t size = http_skip_upgrade(fd, start);

    assert(client);
    *client = (struct web_client){.peer = letter->peer};
    service->newcomer = client;
    client->wsi = size > 0 ? lws_adopt_socket_vhost_readbuf(service->vhost, fd, start, size)
                           : lws_adopt_socket_vhost(service->vhost, fd);
    service->newcomer = NULL;
    if (!client->wsi)
        web_service_post(service, letter_create(LETTER_CLOSED, &letter->peer, 0, NULL, 0));
}

static void forget(struct web_service *service, struct web_client *client)
{
    if (client->is_socket)
        websocket_close(service, client);
    buffer_free(&client->body);
    web_service_post(service, letter_create(LETTER_CLOSED, &client->peer, 0, NULL, 0));
    *client = (struct web_client){.wsi = NULL};
}

/* Whether a letter of a packet or a change is for this client. A packet starts with its address. */
static bool is_for(const struct letter *letter, const struct web_client *client)
{
    if (letter->kind == LETTER_CHANGE)
        return json_object_get(client->listened, (const char *)letter->data) != NULL;
    return client->is_socket && peer_equals(&client->peer, &letter->peer);
}

static void deliver(struct web_service *service, const struct letter *letter)
{
    for (struct web_client *c = service->clients; c < service->clients + MAX_WEB_CONNECTIONS; c++) {
        if (letter->kind == LETTER_HOLD && is_for(letter, c))
            c->is_held = letter->number != 0;
        else if (letter->kind != LETTER_READINGS && is_for(letter, c))
            websocket_send(service, c, letter->data, letter->size);
        if (letter->kind == LETTER_READINGS && c->request > 0 && c->request <= letter->number)
            http_answer_query(service, c, letter->data);
    }
}

static void read_mail(struct web_service *service)
{
    for (struct letter *letter; (letter = mailbox_take(&service->to_web)); free(letter)) {
        if (letter->kind == LETTER_CONNECTION)
            adopt(service, letter);
        else if (letter->kind == LETTER_HOST)
            snprintf(service->announced_host, HOST_SIZE, "%s", (const char *)letter->data);
        else if (letter->kind == LETTER_STOP)
            service->is_stopping = true;
        else
            deliver(service, letter);
    }
    for (struct web_client *c = service->clients; c < service->clients + MAX_WEB_CONNECTIONS; c++)
        if (c->is_paused)
            websocket_pace(service, c);
}

/* Returns 0 to go on, and anything else to close the connection. */
static int on_event(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in,
                    size_t size)
{
    struct web_service *service = wsi ? lws_context_user(lws_get_context(wsi)) : NULL;
    struct web_client *client = service ? client_of(service, wsi) : NULL;

    (void)user;
    if (!client && service && service->newcomer) { /* adopting a socket may already serve it */
        client = service->newcomer;
        client->wsi = wsi;
    }
    if (!client)
        return 0;
    switch (reason) {
    case LWS_CALLBACK_HTTP:
        return http_begin(service, client, in) ? 0 : -1;
    case LWS_CALLBACK_HTTP_CONFIRM_UPGRADE:
        return http_allows_upgrade(service, client, in) ? 0 : -1;
    case LWS_CALLBACK_ESTABLISHED:
        websocket_open(client);
        return 0;
    case LWS_CALLBACK_RECEIVE:
        return websocket_receive(service, client, in, size) ? 0 : -1;
    case LWS_CALLBACK_RECEIVE_PONG:
        websocket_hear(client);
        return 0;
    case LWS_CALLBACK_TIMER:
        if (!client->is_socket)
            return http_write(client) ? 0 : -1;
        websocket_check(service, client);
        return 0;
    case LWS_CALLBACK_SERVER_WRITEABLE:
        return websocket_write(client) ? 0 : -1;
    case LWS_CALLBACK_WSI_DESTROY:
        forget(service, client);
        return 0;
    default:
        return 0;
    }
}

static void *run(void *context)
{
    struct web_service *service = context;

    pthread_setname_np(pthread_self(), "web");
    while (!service->is_stopping && lws_service(service->context, 0) >= 0)
        read_mail(service);
    return NULL;
}

static void release(struct web_service *service)
{
    if (service->context)
        lws_context_destroy(service->context);
    mailbox_free(&service->to_web);
    mailbox_free(&service->to_control);
}

bool web_service_start(struct web_service *service, struct error *error)
{
    static const struct lws_protocols protocols[] = {
        {"osc", on_event, .rx_buffer_size = READ_BYTES},
        {.name = NULL},
    };
    const struct lws_context_creation_info info = {
        .port = CONTEXT_PORT_NO_LISTEN_SERVER,
        .protocols = protocols,
        .user = service,
        .options = LWS_SERVER_OPTION_VALIDATE_UTF8 | LWS_SERVER_OPTION_EXPLICIT_VHOSTS,
        .fd_limit_per_thread = MAX_WEB_CONNECTIONS + OWN_DESCRIPTORS,
        .max_http_header_data = MAX_HEADER_BYTES,
        .max_http_header_pool = MAX_WEB_CONNECTIONS,
        .timeout_secs = WEB_STALL_SECONDS,
        .timeout_secs_ah_idle = WEB_STALL_SECONDS,
        .server_string = "partiald",
    };

    mailbox_init(&service->to_web);
    mailbox_init(&service->to_control);
    lws_set_log_level(0, NULL);
    service->context = lws_create_context(&info);
    /* From version 4.5 on, the library's first virtual host is one of its own, so ours is named. */
    service->vhost = service->context ? lws_create_vhost(service->context, &info) : NULL;
    if (service->vhost && thread_start(&service->thread, STACK_BYTES, run, service))
        return true;
    release(service);
    return fail(error, "cannot start the web server");
}

void web_service_wake(struct web_service *service)
{
    lws_cancel_service(service->context);
}

void web_service_stop(struct web_service *service)
{
    mailbox_put(&service->to_web, letter_create(LETTER_STOP, NULL, 0, NULL, 0));
    web_service_wake(service);
    pthread_join(service->thread, NULL);
    release(service);
}
