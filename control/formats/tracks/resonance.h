/* Turns the resonances of a model into tracks that ring down. Any thread but the audio thread. */
#pragma once

#include "control/formats/tracks/track_builder.h"

/*
 * Adds a sine that starts as `strike`, and whose amplitude falls as exp(-rate * seconds). It ends
 * 80 dB down, or after ten minutes. One that is silent adds nothing.
 */
bool resonance_add(struct track_builder *builder, struct file_point strike, double rate,
                   struct error *error);
