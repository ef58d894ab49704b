/*
 * What the daemon asks of the server's period, in frames at 48 kHz; 0 asks for nothing. Only
 * PipeWire takes such requests. jackd has one period for all its clients, which is left alone.
 */
#pragma once

#include <stdint.h>

/*
 * Also keeps PipeWire from locking the period for all other programs, as it otherwise does for a
 * JACK client. This changes the environment, so call it before any other thread is started.
 */
void period_request(uint32_t wanted);

/* Logs a warning with the cause if the server has not granted the request. */
void period_warn_unless_granted(uint32_t wanted, uint32_t period, uint32_t rate);
