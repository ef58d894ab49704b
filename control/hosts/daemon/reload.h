/* Reads the configuration again, on the loader thread, and swaps it in if all of it is good. The
 * control thread calls this. */
#pragma once

#include "control/commands/control.h"

/* How the process was started, so that it can read its settings again or restart itself. */
struct origin {
    char **argv;
    bool (*load_settings)(const void *context, struct settings *settings, struct error *error);
    bool (*is_on_command_line)(const void *context, const char *key);
    const void *context;
};

struct reloader {
    struct control *control;
    struct settings *settings; /* the ones in force, which `control` points to as well */
    struct presets *presets;
    struct origin origin;
    bool wanted, running;
};

/* Starts a reload if one is wanted and none is running. Returns whether it did. */
bool reloader_poll(struct reloader *reloader);
