/*
 * Answers one HTTP request on a connection, and closes it, so no body is ever read. Web thread.
 * Each function that returns false wants the connection closed.
 */
#pragma once

#include "control/hosts/web/service.h"

enum {
    HTTP_START_BYTES = 2048 /* the most that libwebsockets takes along with a socket */
};

/*
 * A server may ignore an offer to upgrade, as to HTTP/2, but libwebsockets can only accept or
 * refuse one. If what has arrived on a new socket has such a header, this reads up to the header's
 * end, and returns the size of what came before it, which is in `start`. Otherwise it reads nothing
 * and returns 0.
 */
size_t http_skip_upgrade(int fd, char start[HTTP_START_BYTES]);

bool http_begin(struct web_service *service, struct web_client *client, const char *path);
bool http_allows_upgrade(struct web_service *service, struct web_client *client,
                         const char *protocol);

/* Prepares the response to a request of OSCQuery, once its readings have come. */
void http_answer_query(struct web_service *service, struct web_client *client,
                       const uint8_t *readings);

/* Runs on the client's timer, and sends as much of the response as the socket takes. */
bool http_write(struct web_client *client);
