/* Describes the commands and the values as OSCQuery's JSON. Web thread. */
#pragma once

#include "control/base/memory.h"

enum response_status {
    STATUS_OK = 200,
    STATUS_NO_CONTENT = 204,
    STATUS_BAD_REQUEST = 400,
    STATUS_FORBIDDEN = 403,
    STATUS_NOT_FOUND = 404,
    STATUS_BAD_METHOD = 405,
};

/* What the descriptions need from the settings. None of it changes without a restart. */
struct query_facts {
    char name[64];
    uint32_t port, outputs, rows;
};

/*
 * Appends the answer for an OSC address and an attribute, which is empty for the whole subtree.
 * `readings` is a copy of struct readings.
 */
enum response_status oscquery_answer(const struct query_facts *facts, const uint8_t *readings,
                                     const char *path, const char *attribute, struct buffer *json);
