#include "control/model/patch/step_list.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/field.h"
#include "control/base/memory.h"

const char *const step_list_keys[LFOS] = {"lfo.steps", "lfo2.steps", "lfo3.steps", "lfo4.steps"};

uint32_t step_list_named(const char *key)
{
    uint32_t lfo = 0;

    while (lfo < LFOS && !text_equals(key, step_list_keys[lfo]))
        lfo++;
    return lfo;
}

static bool append(struct step_list *list, const char *word, struct error *error)
{
    const size_t used = strlen(list->text);
    char room[NUMBER_SIZE];
    double value;

    if (list->count == MAX_LFO_STEPS)
        return fail(error, "more steps than the limit of %d", MAX_LFO_STEPS);
    if (!unit_parse(UNIT_FRACTION, word, &value, error) || !number_check(value, 0, 1, false, error))
        return false;
    value = fabs(round(value * 1e6) / 1e6);
    list->values[list->count++] = (float)value;
    snprintf(list->text + used, sizeof list->text - used, "%s%s", used ? " " : "",
             text_from_number(room, value));
    return true;
}

bool step_list_parse(struct step_list *list, const char *text, struct error *error)
{
    struct step_list parsed = {0};
    char *copy = duplicate_text(text_equals(text, "none") ? "" : text), *rest = copy;
    bool ok = true;

    for (const char *word; ok && (word = text_next_word(&rest));) {
        char *comma = strrchr(word, ',');

        if (comma && !comma[1])
            *comma = '\0';
        ok = append(&parsed, word, error);
    }
    free(copy);
    if (ok)
        *list = parsed;
    return ok;
}
