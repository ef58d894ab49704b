#include "clients/partialctl/table.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/text.h"

enum {
    WIDEST_COLUMN = 40, /* a longer cell pushes only its own row out of line */
    GAP = 2,
};

void text_table_add(struct text_table *table, struct arg arg)
{
    char room[NUMBER_SIZE];
    const char *text = arg.type == ARG_TEXT ? arg.text : text_from_number(room, arg.number);
    const size_t size = 4 * strlen(text) + sizeof "\\xNN";
    char *cell = allocate(size, 1);

    text_escape(cell, size, text);
    table->cells = grow(table->cells, &table->capacity, table->count + 1, sizeof cell);
    table->cells[table->count++] = cell;
}

static int count_characters(const char *text)
{
    int count = 0;

    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

static void print_row(char *const *cells, size_t columns, const int *widths)
{
    int owed = 0; /* padding that is printed only if more text follows on the line */

    for (size_t i = 0; i < columns; i++) {
        if (*cells[i]) {
            printf("%*s%s", owed, "", cells[i]);
            owed = 0;
        }
        owed += MAX(widths[i] - count_characters(cells[i]), 0) + GAP;
    }
    putchar('\n');
}

void text_table_print(const struct text_table *table)
{
    int widths[MAX_TABLE_COLUMNS] = {0};

    for (size_t i = 0; i < table->count; i++) {
        const int width = count_characters(table->cells[i]);

        if (width <= WIDEST_COLUMN)
            widths[i % table->columns] = MAX(widths[i % table->columns], width);
    }
    for (size_t i = 0; i + table->columns <= table->count; i += table->columns)
        print_row(table->cells + i, table->columns, widths);
}

void text_table_free(struct text_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        free(table->cells[i]);
    free(table->cells);
}
