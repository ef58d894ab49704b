/* Starts and stops the worker threads. Never the audio thread. */
#pragma once

#include "engine/engine.h"
#include "engine/parallel/workers.h"

/*
 * Starts up to `count` workers, stopping at the first failure. Call it before the audio thread
 * runs.
 */
void workers_start(struct workers *workers, uint32_t count, thread_starter *starter, void *context);
void workers_stop(struct workers *workers);
