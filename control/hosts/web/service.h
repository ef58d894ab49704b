/*
 * The web thread, which runs libwebsockets at ordinary priority. It shares nothing with the control
 * thread but two mailboxes, so no browser can hold that up.
 */
#pragma once

#include "control/base/field.h"
#include "control/hosts/web/mailbox.h"
#include "control/hosts/web/oscquery.h"

enum {
    MAX_WEB_CONNECTIONS = 64,
    MAX_HEADER_BYTES = 16384,
    MAX_UNSENT_BYTES = 4 << 20, /* for one WebSocket */
    MAX_UNREAD_BYTES = 2 << 20, /* in the mailbox to the control thread, before reading pauses */
    MAX_LISTENED = 8192,        /* addresses, for one WebSocket */
    WEB_STALL_SECONDS = 10,
};

struct lws;
struct lws_context;

struct web_client {
    struct lws *wsi; /* NULL if this entry is free */
    struct peer peer;

    /* HTTP */
    int64_t request; /* the number of the readings that it waits for, or 0 */
    char path[256], attribute[32];
    enum response_status status;
    const char *type; /* set once there is a response */
    struct buffer body;
    size_t sent;
    bool is_head, has_sent_headers;

    /* WebSocket */
    bool is_socket, is_held, is_paused, is_too_slow;
    struct buffer frame;
    struct mailbox unsent;
    struct json_t *listened; /* an object whose keys are the addresses */
};

struct web_service {
    /* These are set before the thread starts. */
    struct lws_context *context;
    pthread_t thread;
    struct query_facts facts;
    char hosts[FIELD_TEXT_SIZE];
    size_t packet_limit;
    int wake_fd; /* the control thread's eventfd */

    struct mailbox to_web, to_control;

    /* Only the web thread uses these. */
    struct web_client clients[MAX_WEB_CONNECTIONS];
    int64_t requests, listeners;
    bool is_stopping;
};

/* These three are for the control thread. */
bool web_service_start(struct web_service *service, struct error *error);
void web_service_stop(struct web_service *service);
void web_service_wake(struct web_service *service);

/* For the web thread: gives the control thread a letter, or the cause of a refusal. */
void web_service_post(struct web_service *service, struct letter *letter);
void web_service_report(struct web_service *service, const struct web_client *client,
                        const char *cause);
