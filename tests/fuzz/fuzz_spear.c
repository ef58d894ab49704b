#include "tests/fuzz/fuzz_tracks.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_tracks("par-text-", data, size);
    return 0;
}
