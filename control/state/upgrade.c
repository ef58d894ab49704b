/* Brings a state of version 1 or 2 up to date. */
#include <math.h>
#include <stdlib.h>

#include "control/base/text.h"
#include "control/formats/lines.h"
#include "control/state/state.h"

#define BEFORE_CHANNEL "# Channel "
#define BEFORE_NAME " was loaded from: "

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

void upgrade_names(struct snapshot *snapshot, const uint8_t *data, size_t size)
{
    struct lines lines;
    struct error unused;

    if (!lines_open(&lines, data, size, &unused))
        return;
    for (const char *line; (line = lines_next(&lines)) && *line == '#';)
        read_name(snapshot, line);
    lines_close(&lines);
}

void upgrade_knobs(struct channel *channel)
{
    struct patch *patch = channel->patch;
    const size_t own_maps = patch->maps.count;

    patch->maps.count = 0; /* the patch's own keys were saved as they stood */
    for (uint32_t i = 0; i < CONTROLLERS; i++)
        if (channel->playing.controllers[i] != controller_default(i))
            patch_turn_knob(
                patch, (struct knob_move){i, NAN, channel->playing.controllers[i], .byte = -1});
    patch->maps.count = own_maps;
}
