#include "control/synth/channel.h"

#include <string.h>

static const enum controller pedals[] = {CC_SUSTAIN, CC_SOSTENUTO, CC_SOFT};

double controller_default(uint32_t controller)
{
    if (controller == CC_PAN || controller == CC_TIMBRE)
        return 64.0 / 127;
    return controller == CC_VOLUME || controller == CC_EXPRESSION || controller == CC_GLIDE;
}

void playing_clear(struct playing *playing)
{
    *playing = (struct playing){0};
    for (uint32_t i = 0; i < CONTROLLERS; i++)
        playing->controllers[i] = controller_default(i);
}

void playing_lift_pedals(struct playing *playing)
{
    for (size_t i = 0; i < COUNT_OF(pedals); i++)
        playing->controllers[pedals[i]] = 0;
}

void playing_let_go(struct playing *playing)
{
    playing->key_count = 0;
    for (size_t i = 0; i < COUNT_OF(pedals); i++)
        if (playing->movers[pedals[i]] != SOURCE_OSC)
            playing->controllers[pedals[i]] = 0;
    if (playing->bending.source != SOURCE_OSC)
        playing->bending = (struct bending){0};
}

void channel_return(struct channel *channel, const struct channel *earlier)
{
    const struct channel present = *channel;
    const struct playing *held = &present.playing;
    struct playing *playing = &channel->playing;

    *channel = *earlier;
    channel->patch = present.patch;
    channel->output = present.output;
    for (size_t i = 0; i < COUNT_OF(pedals); i++) {
        if (held->movers[pedals[i]] != SOURCE_OSC && held->controllers[pedals[i]] > 0) {
            playing->controllers[pedals[i]] = held->controllers[pedals[i]];
            playing->movers[pedals[i]] = held->movers[pedals[i]];
        }
    }
    if (held->bending.source != SOURCE_OSC &&
        (held->bending.bend != 0 || held->bending.pressure != 0))
        playing->bending = held->bending;
    memcpy(playing->keys, held->keys, sizeof held->keys);
    playing->key_count = held->key_count;
}

void channel_reset(struct channel *channel, uint32_t index, double bend_range)
{
    *channel = (struct channel){channel->patch, channel->output, index, .master.volume = 1,
                                .bend_range = bend_range};
    playing_clear(&channel->playing);
}

void channel_init(struct channel *channel, uint32_t index, double bend_range)
{
    channel->patch = patch_create();
    channel->output = ALL_OUTPUTS;
    channel_reset(channel, index, bend_range);
}

enum play_mode channel_mode(const struct channel *manager, const struct patch *patch, uint32_t part)
{
    struct patch_values values;

    part_values(patch, part, NULL, &values, NULL);
    return values.mode == MODE_POLY && manager->is_mono ? MODE_MONO : (enum play_mode)values.mode;
}
