/* Finds PipeWire's default sink through the JACK API. The connection thread. */
#pragma once

#include <jack/jack.h>

#include "control/base/memory.h"

/* Zeroed, it is ready. */
struct default_sink {
    struct buffer seen; /* the names that the client was last given */
    char *port;         /* the answer that was found then */
};

/* The name of the sink's first port, or NULL if there is no default. Valid until the next call. */
const char *default_sink_find(struct default_sink *sink, jack_client_t *client);

void default_sink_free(struct default_sink *sink);
