/*
 * The web thread, which runs libwebsockets at ordinary priority. It shares nothing with the control
 * thread but two mailboxes, so no browser can hold that up.
 */
#pragma once

#include "control/base/field.h"
#include "control/hosts/web/guard.h"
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
struct lws_vhost;

struct web_client {
    struct lws *wsi; /* NULL if this entry is free */
    struct peer peer;

    /* HTTP */
    int64_t request; /* the number of the readings that it waits for, or 0 */
    char path[256], attribute[32];
    struct buffer body; /* once there is a response, it has the headers in front */
    size_t sent;
    bool is_head, has_response;

    /* WebSocket */
    bool is_socket, is_held, is_paused, is_dismissed;
    int64_t heard_ns; /* when it last sent anything, or was last kept from sending */
    enum {
        PING_NONE,
        PING_DUE,
        PING_SENT
    } ping;
    struct buffer frame;
    struct mailbox unsent;
    struct json_t *listened; /* an object whose keys are the addresses */
};

struct web_service {
    /* These are set before the thread starts. */
    struct lws_context *context;
    struct lws_vhost *vhost;
    pthread_t thread;
    struct query_facts facts;
    char hosts[FIELD_TEXT_SIZE];
    size_t packet_limit;
    int wake_fd; /* the control thread's eventfd */

    struct mailbox to_web, to_control;

    /* Only the web thread uses these. */
    struct web_client clients[MAX_WEB_CONNECTIONS];
    struct web_client *newcomer; /* the entry for the connection that is being adopted, or NULL */
    char announced_host[HOST_SIZE]; /* this machine's name in mDNS, or empty */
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
