/* The input as a configuration file. */
#include "tests/fuzz/fuzz.h"

#include "control/formats/ini_file.h"

static bool on_pair(void *settings, const char *key, const char *value, struct error *error)
{
    return settings_assign(settings, key, value, error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct settings settings = {0};
    struct error error;

    ini_file_parse("file", data, size, on_pair, &settings, &error);
    return 0;
}
