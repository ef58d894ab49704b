#include "control/model/table.h"

#include "control/base/field.h"
#include "control/base/limits.h"
#include "control/base/memory.h"

/* A table repeats its first sample at the end, so that interpolation need not wrap around. */
static size_t table_size(size_t length)
{
    return sizeof(struct table) + (length + 1) * sizeof(float);
}

struct table *table_create(const double *samples, size_t length, struct error *error)
{
    if (length == 0 || length > MAX_TABLE_LENGTH) {
        error_set(error,
                  length ? "longer than the limit of %d samples"
                         : "the table is empty; it takes 1 to %d samples",
                  MAX_TABLE_LENGTH);
        return NULL;
    }
    for (size_t i = 0; i < length; i++) {
        if (!number_check(samples[i], -MAX_AMP, MAX_AMP, false, error)) {
            error_locate(error, "sample %zu", i);
            return NULL;
        }
    }
    struct table *table = allocate(1, table_size(length));

    table->length = (uint32_t)length;
    for (size_t i = 0; i <= length; i++)
        table->samples[i] = (float)samples[i % length];
    return table;
}

struct table *table_copy(const struct table *table)
{
    return duplicate(table, table_size(table->length));
}
