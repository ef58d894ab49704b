/* Reads the .wt wavetables of Surge and Bitwig: a little-endian header, and then the frames. */
#include "control/base/bytes.h"
#include "control/base/file.h"
#include "control/base/free_memory.h"
#include "control/formats/format.h"
#include "control/model/wave_file.h"

#define WT_SIGNATURE "vawt"

enum {
    HEADER_SIZE = 12,
    METADATA_LIMIT = 1 << 20, /* XML may follow the frames */
    WT_FILE_LIMIT = MAX_WAVE_SAMPLES * sizeof(float) + METADATA_LIMIT,
};

enum wt_flag {
    WT_IS_SAMPLE = 1,
    WT_IS_INT16 = 4,      /* and not float32 */
    WT_IS_FULL_RANGE = 8, /* full scale is 32768, and not 16384 */
};

static bool is_wt(const uint8_t *head, size_t size)
{
    return size >= 4 && memcmp(head, WT_SIGNATURE, 4) == 0;
}

static bool parse_wt(const uint8_t *data, size_t size, struct wave_file *file, struct error *error)
{
    if (size < HEADER_SIZE)
        return fail(error, "the file is cut short");

    const size_t cycle = read_le32(data + 4), frames = read_le16(data + 8);
    const uint32_t flags = read_le16(data + 10);
    const size_t width = flags & WT_IS_INT16 ? sizeof(int16_t) : sizeof(float);
    const double full_scale = flags & WT_IS_FULL_RANGE ? 32768 : 16384;
    const uint64_t count = (uint64_t)cycle * frames;

    if (count == 0)
        return fail(error, "the file is empty: it declares %zu frames of %zu samples", frames,
                    cycle);
    if (count > MAX_WAVE_SAMPLES)
        return fail(error, "%zu frames of %zu samples are longer than the limit of %d samples",
                    frames, cycle, MAX_WAVE_SAMPLES);
    if (count * width > size - HEADER_SIZE)
        return fail(error, "the file is cut short: it has %zu of its %zu frames",
                    (size - HEADER_SIZE) / width / cycle, frames);
    if (count > SMALL_WAVE_FILE && !free_memory_allows(count * sizeof(double), error))
        return false;
    *file = (struct wave_file){allocate(count, sizeof(double)), count, cycle,
                               .is_one_shot = flags & WT_IS_SAMPLE};
    for (size_t i = 0; i < count; i++) {
        const uint8_t *sample = data + HEADER_SIZE + i * width;

        file->samples[i] = flags & WT_IS_INT16 ? (int16_t)read_le16(sample) / full_scale
                                               : (double)read_le_float(sample);
    }
    return true;
}

static bool read_wt(const char *path, struct wave_file *file, struct error *error)
{
    struct buffer bytes = {0};
    const bool ok = file_read(path, WT_FILE_LIMIT, &bytes, error) &&
                    (parse_wt(bytes.data, bytes.size, file, error) || fail_at(error, "%s", path));

    buffer_free(&bytes);
    return ok;
}

const struct file_format wt_format = {
    .name = "Surge wavetable",
    .kind = FILE_TABLE,
    .endings = {".wt"},
    .sniff = is_wt,
    .signature = WT_SIGNATURE,
    .read.table = read_wt,
};
