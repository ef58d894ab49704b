/* What can be told of the sound server without playing on it. Any thread that may block. */
#pragma once

#include "control/base/error.h"

/* Whether libjack is PipeWire's, as it is under pw-jack. */
bool sound_server_is_pipewire(void);

/* Whether it is that of a PipeWire before 1.0. */
bool sound_server_is_early_pipewire(void);

/* Keeps libjack from printing: several lines per attempt, some of them from the audio thread. */
void sound_server_silence_library(void);

/* "jack" or "pipewire" if a server lets a client in, and otherwise NULL. It never starts one. */
const char *sound_server_probe(void);

/* Whether PipeWire has a socket for this user, whichever libjack the program has. */
bool sound_server_pipewire_runs(void);

/* Refuses the name of the server itself: libjack would replace its socket with the client's. */
bool sound_server_check_name(const char *client_name, struct error *error);
