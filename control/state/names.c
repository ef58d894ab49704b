#include "control/state/names.h"

#include <stdlib.h>

#include "control/base/text.h"
#include "control/formats/lines.h"

#define BEFORE_CHANNEL "# Channel "
#define BEFORE_NAME " was loaded from: "

void state_names_write(const struct snapshot *snapshot, struct buffer *text)
{
    for (size_t c = 0; c < CHANNELS; c++)
        if (*snapshot->channels[c].patch->name)
            buffer_print(text, BEFORE_CHANNEL "%zu" BEFORE_NAME "%s\n", c + 1,
                         snapshot->channels[c].patch->name);
}

static void read_name(struct snapshot *snapshot, const char *line)
{
    char *end;

    if (!text_skip(&line, BEFORE_CHANNEL))
        return;

    const unsigned long channel = strtoul(line, &end, 10);

    line = end;
    if (channel >= 1 && channel <= CHANNELS && text_skip(&line, BEFORE_NAME))
        text_escape(snapshot->channels[channel - 1].patch->name, PATCH_NAME_SIZE, line);
}

void state_names_read(struct snapshot *snapshot, const uint8_t *data, size_t size)
{
    struct lines lines;
    struct error unused;

    if (!lines_open(&lines, data, size, &unused))
        return;
    for (const char *line; (line = lines_next(&lines)) && *line == '#';)
        read_name(snapshot, line);
    lines_close(&lines);
}
