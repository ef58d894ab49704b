#include "control/model/output_list.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/field.h"
#include "control/base/memory.h"

bool output_check(double output, uint32_t outputs, struct error *error)
{
    return output < outputs ||
           fail(error, "there is no output %g: they count from 0, and output.channels is %u",
                output, outputs);
}

static bool parse_pair(char *pair, int first, uint32_t outputs, double *list, struct error *error)
{
    char *colon = strchr(pair, ':');
    double number, output;

    if (!colon)
        return fail(error, "expected NUMBER:OUTPUT, such as 2:4, not '%.64s'", pair);
    *colon = '\0';
    if (!text_parse_number(text_trim(pair), &number, error) ||
        !number_check(number, first, first + OUTPUT_LIST_SIZE - 1, true, error) ||
        !text_parse_number(text_trim(colon + 1), &output, error) ||
        !number_check(output, ALL_OUTPUTS, MAX_OUTPUTS - 1, true, error) ||
        !output_check(output, outputs, error))
        return false;
    list[(int)number - first] = output;
    return true;
}

bool output_list_parse(const char *text, int first, uint32_t outputs, double *list,
                       struct error *error)
{
    char *copy = duplicate_text(text);
    bool ok = true;

    for (size_t i = 0; i < OUTPUT_LIST_SIZE; i++)
        list[i] = ALL_OUTPUTS;
    for (char *rest = copy; ok && rest;) {
        char *pair = text_trim(strsep(&rest, ","));

        ok = !*pair || parse_pair(pair, first, outputs, list, error);
    }
    free(copy);
    return ok;
}
