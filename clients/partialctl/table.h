/*
 * Prints text in aligned columns on standard output. To start a table, zero it and set `columns`.
 * Main thread.
 */
#pragma once

#include "control/osc/message.h"

enum {
    MAX_TABLE_COLUMNS = 4
};

struct text_table {
    size_t columns;
    char **cells; /* row by row */
    size_t count, capacity;
};

/* Fills the next cell with text, made safe to show, or a number. */
void text_table_add(struct text_table *table, struct arg arg);

void text_table_print(const struct text_table *table);
void text_table_free(struct text_table *table);
