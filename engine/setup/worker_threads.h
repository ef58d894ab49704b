/* Starts and stops the worker threads. Never the audio thread. */
#pragma once

#include "engine/engine.h"
#include "engine/parallel/workers.h"

/* Before the audio thread runs. Stops at the first failure. */
void crew_start(struct crew *crew, uint32_t workers, thread_starter *starter, void *context);
void crew_stop(struct crew *crew);
