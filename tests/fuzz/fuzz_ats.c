#include "tests/fuzz/fuzz_tracks.h"

/* The input has its own magic number, since that gives the byte order. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_tracks("", data, size);
    return 0;
}
