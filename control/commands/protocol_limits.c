#include "control/commands/protocol_limits.h"

size_t packet_limit(const struct settings *settings)
{
    return (1U << 20) + 16 * (size_t)settings->bank_size;
}

size_t scheduled_bytes_limit(const struct settings *settings)
{
    return (8U << 20) + 2 * packet_limit(settings);
}

size_t waiting_bytes_limit(const struct settings *settings)
{
    return (32U << 20) + 2 * packet_limit(settings);
}
