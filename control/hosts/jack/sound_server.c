#include "control/hosts/jack/sound_server.h"

#include <jack/jack.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool sound_server_is_pipewire(void)
{
    return strcasestr(jack_get_version_string(), "pipewire") != NULL;
}

static void ignore_message(const char *message)
{
    (void)message;
}

void sound_server_silence_library(void)
{
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
}

const char *sound_server_probe(void)
{
    char name[32];

    /* libjack names a socket after the client, so two probes at once need two names. */
    snprintf(name, sizeof name, "partiald-probe-%ld", (long)getpid());
    sound_server_silence_library();

    jack_client_t *client = jack_client_open(name, JackNoStartServer, NULL);

    if (!client)
        return NULL;
    jack_client_close(client);
    return sound_server_is_pipewire() ? "pipewire" : "jack";
}
