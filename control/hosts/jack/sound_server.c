#include "control/hosts/jack/sound_server.h"

#include <dlfcn.h>
#include <jack/jack.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/memory.h"

/* JACK 1 has no such function, and a program that is linked to it would not even start there. */
static const char *library_version(void)
{
    void *symbol = dlsym(RTLD_DEFAULT, "jack_get_version_string");
    const char *(*get_version)(void);

    memcpy((void *)&get_version, (const void *)&symbol, sizeof get_version);
    return get_version ? get_version() : "";
}

bool sound_server_is_pipewire(void)
{
    return strstr(library_version(), "PipeWire") != NULL;
}

bool sound_server_is_early_pipewire(void)
{
    return strstr(library_version(), "PipeWire 0.") != NULL;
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

static const char *variable_or(const char *name, const char *otherwise)
{
    const char *value = getenv(name);

    return value && *value ? value : otherwise;
}

bool sound_server_pipewire_runs(void)
{
    const char *folder =
        variable_or("PIPEWIRE_RUNTIME_DIR", variable_or("XDG_RUNTIME_DIR", "/run"));
    const char *name = variable_or("PIPEWIRE_REMOTE", "pipewire-0");
    char *path = format_text("%s/%s", *name == '/' ? "" : folder, name);
    struct stat status;
    const bool runs = stat(path, &status) == 0 && S_ISSOCK(status.st_mode);

    free(path);
    return runs;
}

/* libjack names a socket after each, with _ for either kind of slash. */
static bool name_one_socket(const char *a, const char *b)
{
    for (; *a && *b; a++, b++)
        if (*a != *b && !(strchr("/\\_", *a) && strchr("/\\_", *b)))
            return false;
    return *a == *b;
}

bool sound_server_check_name(const char *client_name, struct error *error)
{
    return sound_server_is_pipewire() ||
           !name_one_socket(client_name, variable_or("JACK_DEFAULT_SERVER", "default")) ||
           fail(error,
                "jack.name: '%s' is the name of the JACK server, and a client of that name would "
                "lock all others out; pick another with --name",
                client_name);
}
