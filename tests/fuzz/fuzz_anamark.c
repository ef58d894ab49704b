/* The input as an AnaMark tuning. */
#include "tests/fuzz/fuzz.h"

#include "control/model/step_calculator.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct library_file file = {.path = duplicate_text("a.tun")};
    struct tuning tuning;
    struct error error;

    buffer_append(&file.content, data, size);
    if (library_format(LIBRARY_SCALE, &file)->read.scale(&file, NULL, &tuning, &error))
        for (int key = 0; key < KEYS; key++)
            if (!(tuning.hz[key] >= 0 && tuning.hz[key] <= MAX_FREQ_HZ))
                abort();
    library_file_free(&file);
    return 0;
}
