/* Big-endian and little-endian numbers at any alignment, as files and OSC store them. Any thread.
 */
#pragma once

#include <string.h>

#include "engine/shared/common.h"

static inline uint32_t read_be16(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 8 | bytes[1];
}

static inline uint32_t read_be32(const uint8_t *bytes)
{
    return read_be16(bytes) << 16 | read_be16(bytes + 2);
}

static inline uint64_t read_be64(const uint8_t *bytes)
{
    return (uint64_t)read_be32(bytes) << 32 | read_be32(bytes + 4);
}

static inline float read_be_float(const uint8_t *bytes)
{
    const uint32_t bits = read_be32(bytes);
    float value;

    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline double read_be_double(const uint8_t *bytes)
{
    const uint64_t bits = read_be64(bytes);
    double value;

    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline uint32_t read_le16(const uint8_t *bytes)
{
    return (uint32_t)bytes[1] << 8 | bytes[0];
}

static inline uint32_t read_le32(const uint8_t *bytes)
{
    return read_le16(bytes + 2) << 16 | read_le16(bytes);
}

static inline float read_le_float(const uint8_t *bytes)
{
    const uint32_t bits = read_le32(bytes);
    float value;

    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline double read_le_double(const uint8_t *bytes)
{
    const uint64_t bits = (uint64_t)read_le32(bytes + 4) << 32 | read_le32(bytes);
    double value;

    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline void write_be32(uint8_t *bytes, uint32_t value)
{
    for (int i = 0; i < 4; i++)
        bytes[i] = (uint8_t)(value >> (24 - 8 * i));
}
