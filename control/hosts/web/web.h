/*
 * The control thread's side of the web server. It hands connections and replies to the web thread
 * (service.h), and takes packets and requests for values from it. Nothing here waits for a client.
 */
#pragma once

#include "control/commands/control.h"
#include "control/hosts/net/tcp.h"
#include "control/hosts/web/service.h"

/* A zeroed one is off, and may be given to every function. */
struct web {
    struct web_service *service;
    struct control *control;
    struct packet_handler handler;
    struct peer peers[MAX_WEB_CONNECTIONS];
    bool is_held[MAX_WEB_CONNECTIONS]; /* what the web thread was last told of each peer */
    size_t peer_count;
    struct buffer reply;
    int64_t request; /* the number of the latest request for readings, or 0 once it is answered */
};

bool web_start(struct web *web, struct control *control, int wake_fd, struct packet_handler handler,
               struct error *error);
void web_stop(struct web *web);

/* Lets later requests name this host, which is the machine's name in mDNS. */
void web_admit_host(struct web *web, const char *host);

/* Takes a connection over, unless there are too many. */
bool web_adopt(struct web *web, const struct peer *peer, int fd);

bool web_has_input(const struct web *web);

/* Passes a bounded number of the clients' packets to the handler. */
void web_receive(struct web *web);

/* Gives the web thread a reading of all values, if it has asked for one. */
void web_publish(struct web *web);

void web_send(struct web *web, const struct peer *peer, const struct message *message);
bool web_has_lost(const struct web *web, const struct peer *peer);
