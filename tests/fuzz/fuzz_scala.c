/* The input as a scale and, after a |, a keyboard map. */
#include "tests/fuzz/fuzz.h"

#include <string.h>

#include "control/formats/tuning/scala.h"
#include "control/model/step_calculator.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *bar = memchr(data, '|', size);
    struct library_file scale = {.path = duplicate_text("scale")};
    struct library_file map = {.path = duplicate_text("map")};
    struct tuning tuning;
    struct error error;

    buffer_append(&scale.content, data, bar ? (size_t)(bar - data) : size);
    if (bar)
        buffer_append(&map.content, bar + 1, size - scale.content.size - 1);
    if (scala_parse(&scale, bar ? &map : NULL, &tuning, &error))
        for (int key = 0; key < KEYS; key++)
            if (!(tuning.hz[key] >= 0 && tuning.hz[key] <= MAX_FREQ_HZ))
                abort();
    library_file_free(&scale);
    library_file_free(&map);
    return 0;
}
