#include "control/formats/sound_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>

#include "control/formats/format.h"

#define SMALL_TYPE_BYTES UINT64_C(0xFFFF0000) /* WAV and AIFF count bytes in 32 bits */
#define ROOMY_WAV_BYTES UINT64_C(0xF0000000)

const struct file_format wav_format = {"WAV", FILE_SOUND, {".wav"}, .write.sound = SF_FORMAT_WAV};
const struct file_format aiff_format = {
    "AIFF", FILE_SOUND, {".aiff", ".aif"}, .write.sound = SF_FORMAT_AIFF};
const struct file_format flac_format = {
    "FLAC", FILE_SOUND, {".flac"}, .write.sound = SF_FORMAT_FLAC};
const struct file_format caf_format = {"CAF", FILE_SOUND, {".caf"}, .write.sound = SF_FORMAT_CAF};
const struct file_format w64_format = {"W64", FILE_SOUND, {".w64"}, .write.sound = SF_FORMAT_W64};

static int type_of(const char *path)
{
    const struct file_format *format = format_by_ending(file_formats, FILE_SOUND, path);

    return (format ? format : &wav_format)->write.sound;
}

static int encoding_of(uint32_t bits)
{
    if (bits == 32)
        return SF_FORMAT_FLOAT;
    return bits == 24 ? SF_FORMAT_PCM_24 : SF_FORMAT_PCM_16;
}

static bool check_space(const struct new_file *file, uint64_t bytes, struct error *error)
{
    struct statvfs disk;

    if (!file->temporary || fstatvfs(file->fd, &disk) != 0 || disk.f_blocks == 0 ||
        bytes / disk.f_frsize <= disk.f_bavail)
        return true;
    return fail(error, "it needs %.1f MB, and the disk has only %.1f MB of space",
                (double)bytes / 1e6, (double)(disk.f_bavail * disk.f_frsize) / 1e6);
}

static bool start(struct sound_writer *writer, int type, struct sound_format format,
                  struct error *error)
{
    const uint32_t bits = format.bits ? format.bits : (type == SF_FORMAT_FLAC ? 24 : 32);
    const uint64_t frame_bytes = (uint64_t)format.channels * bits / 8;

    if (type == SF_FORMAT_WAV && format.frames * frame_bytes > ROOMY_WAV_BYTES)
        type = SF_FORMAT_RF64;

    SF_INFO info = {
        .samplerate = (int)format.rate,
        .channels = (int)format.channels,
        .format = type | encoding_of(bits),
    };
    const bool small = type == SF_FORMAT_WAV || type == SF_FORMAT_AIFF;

    writer->frames_left = small ? SMALL_TYPE_BYTES / frame_bytes : UINT64_MAX;
    if (!sf_format_check(&info) || format.frames > writer->frames_left)
        return fail(error, "this type of file cannot hold that sound; use .wav");
    if (type != SF_FORMAT_FLAC && !check_space(&writer->file, format.frames * frame_bytes, error))
        return false;

    /* libsndfile gets its own descriptor: 1.2.0 closes it after a failure even if told not to. */
    const int fd = fcntl(writer->file.fd, F_DUPFD_CLOEXEC, 0);

    if (fd < 0)
        return fail(error, "%s", strerror(errno));
    writer->sound = sf_open_fd(fd, SFM_WRITE, &info, SF_TRUE);
    if (!writer->sound)
        return fail(error, "%s", sf_strerror(NULL));

    /*
     * The peak chunk holds the time of day, and equal sounds should make equal files. RF64 has none
     * by default, and there libsndfile 1.2 adds one when asked to leave it out.
     */
    if (type != SF_FORMAT_RF64)
        sf_command(writer->sound, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    sf_command(writer->sound, SFC_SET_CLIPPING, NULL, SF_TRUE);
    return true;
}

bool sound_writer_open(struct sound_writer *writer, const char *path, struct sound_format format,
                       struct error *error)
{
    *writer = (struct sound_writer){.channels = format.channels};
    if (!new_file_open(&writer->file, path, error))
        return false;
    if (start(writer, type_of(path), format, error))
        return true;
    sound_writer_discard(writer);
    return fail_at(error, "cannot write %s", path);
}

bool sound_writer_write(struct sound_writer *writer, float *const *channels, size_t frames,
                        struct error *error)
{
    if (frames > writer->frames_left)
        return fail(error, "cannot write %s: too long for its type; use .w64", writer->file.path);
    writer->frames_left -= frames;
    writer->interleaved =
        grow(writer->interleaved, &writer->capacity, frames * writer->channels, sizeof(float));
    for (size_t c = 0; c < writer->channels; c++)
        for (size_t i = 0; i < frames; i++)
            writer->interleaved[i * writer->channels + c] = channels[c][i];
    if (sf_writef_float(writer->sound, writer->interleaved, (sf_count_t)frames) ==
        (sf_count_t)frames)
        return true;
    return fail(error, "cannot write %s: %s", writer->file.path, sf_strerror(writer->sound));
}

bool sound_writer_commit(struct sound_writer *writer, struct error *error)
{
    const int result = sf_close(writer->sound);

    writer->sound = NULL;
    if (result != SF_ERR_NO_ERROR) {
        error_set(error, "cannot write %s: %s", writer->file.path, sf_error_number(result));
        sound_writer_discard(writer);
        return false;
    }
    free(writer->interleaved);
    return new_file_commit(&writer->file, error);
}

void sound_writer_discard(struct sound_writer *writer)
{
    if (writer->sound)
        sf_close(writer->sound);
    free(writer->interleaved);
    new_file_discard(&writer->file);
}
