#include "control/formats/sound/sound_support.h"

#include <sndfile.h>

bool sound_check_support(int type, const char *name, struct error *error)
{
    SF_FORMAT_INFO info = {.format = type & SF_FORMAT_TYPEMASK};

    return sf_command(NULL, SFC_GET_FORMAT_INFO, &info, sizeof info) == 0 ||
           fail(error, "this system's %s has no %s; %s", sf_version_string(), name,
                type == SOUND_TYPE_MP3 ? "that needs version 1.1.0 or later, built with MPEG"
                                       : "it was built without it");
}
