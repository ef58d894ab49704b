/* Which formats the installed libsndfile has. That depends on its version and build. Any thread. */
#pragma once

#include "control/base/error.h"

/* This is SF_FORMAT_MPEG | SF_FORMAT_MPEG_LAYER_III, which headers before 1.1.0 do not name. */
#define SOUND_TYPE_MP3 0x230082

/* Fails unless libsndfile has the container of `type`. `name` is what the user calls the format. */
bool sound_check_support(int type, const char *name, struct error *error);
