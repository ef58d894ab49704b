#include "control/hosts/web/http.h"

#include <libwebsockets.h>

#include "control/hosts/net/stream.h"
#include "control/hosts/web/guard.h"
#include "control/library/library.h"

#define PANEL_FOLDER "/panel/"
#define PLAIN_TEXT "text/plain; charset=utf-8"

enum {
    RETRY_MICROSECONDS = 5000
};

/* The files of clients/web, which are built in. */
extern const struct factory_file panel_html[], panel_css[], panel_js[], panel_svg[];

static const struct {
    const char *ending, *type;
    const struct factory_file *files;
} kinds[] = {
    {".html", "text/html; charset=utf-8", panel_html},
    {".css", "text/css; charset=utf-8", panel_css},
    {".js", "text/javascript; charset=utf-8", panel_js},
    {".svg", "image/svg+xml", panel_svg},
};

static const char *const fixed_headers[][2] = {
    {"connection:", "close"},
    {"cache-control:", "no-store"},
    {"x-content-type-options:", "nosniff"},
    {"cross-origin-resource-policy:", "same-origin"},
    {"content-security-policy:", "default-src 'self'; frame-ancestors 'none'"},
};

/* Puts the headers in front of the body, or for HEAD in its place. */
static bool add_headers(struct web_client *client, enum response_status status, const char *type)
{
    uint8_t start[1024], *next = start, *end = start + sizeof start;
    struct buffer response = {0};
    bool ok =
        lws_add_http_common_headers(client->wsi, status, type, client->body.size, &next, end) == 0;

    for (size_t i = 0; ok && i < COUNT_OF(fixed_headers); i++)
        ok = lws_add_http_header_by_name(client->wsi, (const uint8_t *)fixed_headers[i][0],
                                         (const uint8_t *)fixed_headers[i][1],
                                         (int)strlen(fixed_headers[i][1]), &next, end) == 0;
    if (!ok || lws_finalize_http_header(client->wsi, &next, end) != 0)
        return false;
    buffer_append(&response, start, (size_t)(next - start));
    if (!client->is_head && client->body.size > 0)
        buffer_append(&response, client->body.data, client->body.size);
    buffer_free(&client->body);
    client->body = response;
    client->has_response = true;
    return true;
}

/*
 * A client may close its side after the request, and libwebsockets ends a connection when it reads
 * that. So it is kept from reading until the response is out. It does not report room to write on
 * such a connection either, so this writes to the socket itself, and tries again on a timer.
 */
bool http_write(struct web_client *client)
{
    const ssize_t sent = client->has_response ? stream_write(lws_get_socket_fd(client->wsi),
                                                             client->body.data + client->sent,
                                                             client->body.size - client->sent)
                                              : -1;

    if (sent > 0) {
        client->sent += (size_t)sent;
        lws_set_timeout(client->wsi, PENDING_TIMEOUT_USER_OK, WEB_STALL_SECONDS);
    }
    if (sent >= 0 && client->sent < client->body.size) {
        lws_set_timer_usecs(client->wsi, RETRY_MICROSECONDS);
        return true;
    }
    lws_rx_flow_control(client->wsi, 1);
    return false;
}

/* Answers at once, since a request with a body would otherwise have to be read first. */
static bool refuse(struct web_service *service, struct web_client *client,
                   enum response_status status, const char *cause)
{
    char safe[sizeof(struct error)];

    text_escape(safe, sizeof safe, cause);
    web_service_report(service, client, safe);
    buffer_print(&client->body, "%s\n", safe);
    if (add_headers(client, status, PLAIN_TEXT))
        http_write(client);
    return false;
}

static bool has_header(const struct web_client *client, enum lws_token_indexes token)
{
    return lws_hdr_total_length(client->wsi, token) > 0;
}

/* A header that is absent or too long comes back empty. */
static const char *header(const struct web_client *client, enum lws_token_indexes token, char *text,
                          size_t size)
{
    if (lws_hdr_copy(client->wsi, text, (int)size, token) <= 0)
        *text = '\0';
    return text;
}

static bool passes_guard(struct web_service *service, struct web_client *client)
{
    char host[512], origin[512];
    struct error error;

    header(client, WSI_TOKEN_ORIGIN, origin, sizeof origin);
    return guard_check(header(client, WSI_TOKEN_HOST, host, sizeof host),
                       has_header(client, WSI_TOKEN_ORIGIN) ? origin : NULL, service->hosts,
                       service->announced_host, &error) ||
           refuse(service, client, STATUS_FORBIDDEN, error.text);
}

size_t http_skip_upgrade(int fd, char start[HTTP_START_BYTES])
{
    start[stream_peek(fd, start, HTTP_START_BYTES - 1)] = '\0';
    for (const char *line = start, *end; (end = strstr(line, "\r\n")) && end > line;
         line = end + 2) {
        const char *value = line;
        const size_t taken = (size_t)(end + 2 - start);

        if (text_skip(&value, "upgrade:") &&
            !text_starts_with(value + strspn(value, " \t"), "websocket"))
            return stream_read(fd, start, taken) == taken ? (size_t)(line - start) : 0;
    }
    return 0;
}

bool http_allows_upgrade(struct web_service *service, struct web_client *client,
                         const char *protocol)
{
    return passes_guard(service, client) &&
           (text_equals(protocol, "websocket") ||
            refuse(service, client, STATUS_BAD_REQUEST, "the only upgrade is to a WebSocket"));
}

static void respond(struct web_client *client, enum response_status status, const char *type)
{
    if (status == STATUS_NOT_FOUND)
        buffer_print(&client->body, "there is no such address\n");
    if (status == STATUS_BAD_REQUEST)
        buffer_print(&client->body, "that is not an attribute of OSCQuery which partiald has\n");
    add_headers(client, status, status == STATUS_OK ? type : PLAIN_TEXT);
    lws_set_timer_usecs(client->wsi, 1);
}

static void answer_with_file(struct web_client *client, const char *name)
{
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        for (const struct factory_file *file = kinds[k].files; file->name; file++) {
            const char *rest = name;

            if (text_skip(&rest, file->name) && strcmp(rest, kinds[k].ending) == 0) {
                buffer_append(&client->body, file->text, file->size);
                respond(client, STATUS_OK, kinds[k].type);
                return;
            }
        }
    }
    respond(client, STATUS_NOT_FOUND, NULL);
}

void http_answer_query(struct web_service *service, struct web_client *client,
                       const uint8_t *readings)
{
    client->request = 0;
    respond(
        client,
        oscquery_answer(&service->facts, readings, client->path, client->attribute, &client->body),
        "application/json");
}

static bool wants_panel(const struct web_client *client)
{
    char accepted[512];

    if (*client->attribute)
        return strcmp(client->attribute, "HTML") == 0;
    return strcmp(client->path, "/") == 0 &&
           strstr(header(client, WSI_TOKEN_HTTP_ACCEPT, accepted, sizeof accepted), "text/html");
}

/* Fails if the query is too long. Some clients give an attribute a value, which means nothing. */
static bool read_attribute(struct web_client *client)
{
    header(client, WSI_TOKEN_HTTP_URI_ARGS, client->attribute, sizeof client->attribute);
    client->attribute[strcspn(client->attribute, "=")] = '\0';
    return *client->attribute || !has_header(client, WSI_TOKEN_HTTP_URI_ARGS);
}

bool http_begin(struct web_service *service, struct web_client *client, const char *path)
{
    if (client->has_response ||
        client->request > 0) /* a second request, sent before the first's answer */
        return true;
    client->is_head = has_header(client, WSI_TOKEN_HEAD_URI);
    if (!passes_guard(service, client))
        return false;
    if (!client->is_head && !has_header(client, WSI_TOKEN_GET_URI))
        return refuse(service, client, STATUS_BAD_METHOD,
                      "HTTP takes only GET and HEAD; values are set by OSC");
    snprintf(client->path, sizeof client->path, "%s", path);
    lws_rx_flow_control(client->wsi, 0); /* see http_write() */
    lws_set_timeout(client->wsi, PENDING_TIMEOUT_USER_OK, WEB_STALL_SECONDS);
    if (!read_attribute(client)) {
        respond(client, STATUS_BAD_REQUEST, NULL);
    } else if (wants_panel(client)) {
        answer_with_file(client, "index.html");
    } else if (text_skip(&path, PANEL_FOLDER)) {
        answer_with_file(client, path);
    } else {
        client->request = ++service->requests;
        web_service_post(service, letter_create(LETTER_REQUEST, NULL, client->request, NULL, 0));
    }
    return true;
}
