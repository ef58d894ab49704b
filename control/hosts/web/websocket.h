/*
 * A WebSocket of OSCQuery: binary frames are OSC packets, and text frames are LISTEN and IGNORE.
 * Web thread. Each function that returns false wants the connection closed.
 */
#pragma once

#include "control/hosts/web/service.h"

void websocket_open(struct web_client *client);
void websocket_close(struct web_service *service, struct web_client *client);

bool websocket_receive(struct web_service *service, struct web_client *client, const void *piece,
                       size_t size);

/* Notes a sign of life, such as the answer to a ping. */
void websocket_hear(struct web_client *client);

/* Runs on the client's timer. It pings a client that is silent, and closes one that stays so. */
void websocket_check(struct web_service *service, struct web_client *client);

/* Stops reading from a client while the control thread is behind, and resumes afterwards. */
void websocket_pace(struct web_service *service, struct web_client *client);

/* Queues a packet. A client that lets too much pile up is closed. */
void websocket_send(struct web_service *service, struct web_client *client, const uint8_t *packet,
                    size_t size);

bool websocket_write(struct web_client *client);
