/*
 * The input as a wavetable, which must play. Unless it is a .wt, it follows the format chunk of a
 * WAV, so that the time goes to our chunks and not to libsndfile's codecs.
 */
#include "tests/fuzz/fuzz.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/synth/keyboard.h"

static const char wav_start[] = "RIFF\xff\xff\xff\x7fWAVEfmt \x10\0\0\0\x03\0\x01\0\x44\xac\0\0"
                                "\x10\xb1\x02\0\x04\0\x20\0";

static bool read_input(const uint8_t *data, size_t size, struct wave_file *file)
{
    const size_t start = size >= 4 && memcmp(data, "vawt", 4) == 0 ? 0 : sizeof wav_start - 1;
    const int fd = memfd_create("wavetable", 0);
    char *path = format_text("/proc/self/fd/%d", fd);
    struct error error;

    if (write(fd, wav_start, start) != (ssize_t)start || write(fd, data, size) != (ssize_t)size)
        abort();

    const bool ok = format_of_file(FILE_TABLE, path)->read.table(path, file, &error);

    free(path);
    close(fd);
    return ok;
}

static void play(struct patch *patch)
{
    struct control control;

    fuzz_open(&control);
    for (int key = 0; key < KEYS; key += 42) {
        struct error error;

        patch_assign(patch, "spectrum.frame", key % 4 ? "1" : "0.4", &error);
        ensemble_set_patch(&control.synth.ensemble, 0, patch);
        keyboard_press(&control.synth.ensemble, 0, (struct held_key){key, 0.7, SOURCE_OSC});
        fuzz_play(&control);
    }
    control_close(&control);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct patch *patch = patch_create();
    struct wave_file file = {0};
    struct wave_cut cut;
    struct error error;

    if (read_input(data, size, &file) &&
        wave_file_cut(&file, "input", size % 4 * 7, &cut, &error) && cut.frames > 1 &&
        (patch->wavetable.table = wavetable_create(&file, cut, &error)))
        play(patch);
    wave_file_free(&file);
    asset_release(patch);
    return 0;
}
