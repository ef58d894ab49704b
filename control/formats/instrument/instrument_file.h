/*
 * Reads and writes a measured instrument. docs/instruments.md has the layout. Any thread but the
 * audio thread.
 */
#pragma once

#include "control/model/measured/measured_instrument.h"

#define INSTRUMENT_ENDING ".instrument"

enum {
    INSTRUMENT_VERSION = 1,
    INSTRUMENT_HEADER_SIZE = 32,
    INSTRUMENT_FILE_LIMIT = 64 << 20,
};

/* Returns an instrument with one reference, or NULL. `name` is for error messages. */
struct measured_instrument *instrument_file_parse(const char *name, const uint8_t *data,
                                                  size_t size, struct error *error);

/* Writes into an empty buffer. */
void instrument_file_format(const struct measured_instrument *instrument, struct buffer *to);

/* Writes the size and the checksum into a file's header, which must be there. */
void instrument_file_seal(uint8_t *data, size_t size);
