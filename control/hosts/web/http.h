/*
 * Answers one HTTP request on a connection, and closes it, so no body is ever read. Web thread.
 * Each function that returns false wants the connection closed.
 */
#pragma once

#include "control/hosts/web/service.h"

bool http_begin(struct web_service *service, struct web_client *client, const char *path);
bool http_allows_upgrade(struct web_service *service, struct web_client *client,
                         const char *protocol);

/* Prepares the response to a request of OSCQuery, once its readings have come. */
void http_answer_query(struct web_service *service, struct web_client *client,
                       const uint8_t *readings);

bool http_write(struct web_client *client);
