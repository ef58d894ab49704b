/* usage: bad_client allocate|lock|write. Does that in its JACK callback, for the guard to find. */
#include <jack/jack.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct client {
    const char *deed;
    pthread_mutex_t mutex;
    void *volatile memory;
    _Atomic int periods;
};

static int on_process(jack_nframes_t frames, void *data)
{
    struct client *client = data;

    client->periods++;
    if (strcmp(client->deed, "allocate") == 0) {
        client->memory = malloc(frames);
        free(client->memory);
    } else if (strcmp(client->deed, "lock") == 0) {
        pthread_mutex_lock(&client->mutex);
        pthread_mutex_unlock(&client->mutex);
    } else if (write(STDOUT_FILENO, "", 0) > 0) {
        abort();
    }
    return 0;
}

int main(int argc, char **argv)
{
    struct client client = {argv[argc - 1], PTHREAD_MUTEX_INITIALIZER, NULL, 0};
    jack_client_t *jack = jack_client_open("bad", JackNoStartServer, NULL);

    if (!jack || jack_set_process_callback(jack, on_process, &client) || jack_activate(jack))
        return EXIT_FAILURE;
    while (client.periods == 0)
        usleep(1000);
    return jack_client_close(jack);
}
