#include "control/hosts/web/http.h"

#include <libwebsockets.h>

#include "control/hosts/web/guard.h"
#include "control/library/library.h"

#define PANEL_FOLDER "/panel/"
#define PLAIN_TEXT "text/plain; charset=utf-8"

enum {
    CHUNK_BYTES = 16384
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

static bool write_headers(struct web_client *client)
{
    uint8_t room[LWS_PRE + 1024];
    uint8_t *start = room + LWS_PRE, *next = start, *end = room + sizeof room;
    bool ok = lws_add_http_common_headers(client->wsi, client->status, client->type,
                                          client->body.size, &next, end) == 0;

    for (size_t i = 0; ok && i < COUNT_OF(fixed_headers); i++)
        ok = lws_add_http_header_by_name(client->wsi, (const uint8_t *)fixed_headers[i][0],
                                         (const uint8_t *)fixed_headers[i][1],
                                         (int)strlen(fixed_headers[i][1]), &next, end) == 0;
    client->has_sent_headers = true;
    return ok && lws_finalize_write_http_header(client->wsi, start, &next, end) == 0;
}

/* Returns false after the last piece, too. */
static bool write_piece(struct web_client *client)
{
    const size_t size = MIN(client->body.size - client->sent, CHUNK_BYTES);
    const bool is_last = client->sent + size == client->body.size;
    uint8_t room[LWS_PRE + CHUNK_BYTES];

    if (size == 0 || client->is_head)
        return false;
    memcpy(room + LWS_PRE, client->body.data + client->sent, size);
    client->sent += size;
    return lws_write(client->wsi, room + LWS_PRE, size,
                     is_last ? LWS_WRITE_HTTP_FINAL : LWS_WRITE_HTTP) >= 0 &&
           !is_last;
}

static void await_room(struct web_client *client)
{
    lws_set_timeout(client->wsi, PENDING_TIMEOUT_USER_OK, WEB_STALL_SECONDS);
    lws_callback_on_writable(client->wsi);
}

bool http_write(struct web_client *client)
{
    if (!client->type)
        return true;
    if (!(client->has_sent_headers ? write_piece(client) : write_headers(client)))
        return false;
    await_room(client);
    return true;
}

/* Answers at once, since a request with a body would otherwise have to be read first. */
static bool refuse(struct web_service *service, struct web_client *client,
                   enum response_status status, const char *cause)
{
    char safe[sizeof(struct error)];

    text_escape(safe, sizeof safe, cause);
    web_service_report(service, client, safe);
    client->status = status;
    client->type = PLAIN_TEXT;
    buffer_print(&client->body, "%s\n", safe);
    if (write_headers(client))
        write_piece(client);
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
                       &error) ||
           refuse(service, client, STATUS_FORBIDDEN, error.text);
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
    client->status = status;
    client->type = status == STATUS_OK ? type : PLAIN_TEXT;
    await_room(client);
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

bool http_begin(struct web_service *service, struct web_client *client, const char *path)
{
    if (client->type || client->request > 0) /* a second request, sent before the first's answer */
        return true;
    client->is_head = has_header(client, WSI_TOKEN_HEAD_URI);
    if (!passes_guard(service, client))
        return false;
    if (!client->is_head && !has_header(client, WSI_TOKEN_GET_URI))
        return refuse(service, client, STATUS_BAD_METHOD,
                      "HTTP takes only GET and HEAD; values are set by OSC");
    snprintf(client->path, sizeof client->path, "%s", path);
    if (has_header(client, WSI_TOKEN_HTTP_URI_ARGS) &&
        !*header(client, WSI_TOKEN_HTTP_URI_ARGS, client->attribute, sizeof client->attribute)) {
        respond(client, STATUS_BAD_REQUEST, NULL);
    } else if (wants_panel(client)) {
        answer_with_file(client, "index.html");
    } else if (text_skip(&path, PANEL_FOLDER)) {
        answer_with_file(client, path);
    } else {
        client->request = ++service->requests;
        lws_set_timeout(client->wsi, PENDING_TIMEOUT_USER_OK, WEB_STALL_SECONDS);
        web_service_post(service, letter_create(LETTER_REQUEST, NULL, client->request, NULL, 0));
    }
    return true;
}
