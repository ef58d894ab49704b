#include "control/formats/sound/sound_writer.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>

#include "control/base/log.h"
#include "control/base/text.h"
#include "control/formats/format.h"
#include "control/formats/sound/sound_support.h"

#define SMALL_TYPE_BYTES UINT64_C(0xFFFF0000) /* WAV and AIFF count bytes in 32 bits */
#define LOSSY_QUALITY 0.8                     /* of 1 */
#define ROOMY_WAV_BYTES UINT64_C(0xF0000000)
#define MAX_VORBIS_RATE 200000 /* libvorbis has no encoder settings beyond it */

const struct file_format wav_format = {
    "WAV", FILE_SOUND, {".wav", ".wave", ".bwf"}, .write.sound = SF_FORMAT_WAV};
const struct file_format aiff_format = {
    "AIFF", FILE_SOUND, {".aiff", ".aif", ".aifc"}, .write.sound = SF_FORMAT_AIFF};
const struct file_format flac_format = {
    "FLAC", FILE_SOUND, {".flac"}, .write.sound = SF_FORMAT_FLAC};
const struct file_format caf_format = {"CAF", FILE_SOUND, {".caf"}, .write.sound = SF_FORMAT_CAF};
const struct file_format w64_format = {"W64", FILE_SOUND, {".w64"}, .write.sound = SF_FORMAT_W64};
const struct file_format rf64_format = {
    "RF64", FILE_SOUND, {".rf64"}, .write.sound = SF_FORMAT_RF64};
const struct file_format au_format = {
    "AU", FILE_SOUND, {".au", ".snd"}, .write.sound = SF_FORMAT_AU};
const struct file_format vorbis_format = {
    "Ogg Vorbis", FILE_SOUND, {".ogg", ".oga"}, .write.sound = SF_FORMAT_OGG | SF_FORMAT_VORBIS};
const struct file_format opus_format = {
    "Opus", FILE_SOUND, {".opus"}, .write.sound = SF_FORMAT_OGG | SF_FORMAT_OPUS};
const struct file_format mp3_format = {"MP3", FILE_SOUND, {".mp3"}, .write.sound = SOUND_TYPE_MP3};

/* Whether an ending, with its dot, promises another kind of file than any that is written here. */
static bool is_foreign(const char *ending)
{
    static const char *const endings[] = {
        ".aac",  ".ac3", ".alac", ".amr",  ".ape", ".dsf", ".gsm",  ".m4a",  ".m4b", ".mid",
        ".midi", ".mka", ".mkv",  ".mov",  ".mp2", ".mp4", ".pcm",  ".raw",  ".sf2", ".spx",
        ".tta",  ".voc", ".vox",  ".webm", ".wma", ".wv",  ".8svx", ".sdif", ".ats", ".wt"};

    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (text_equals(ending, endings[i]))
            return true;
    return false;
}

/* A name with no ending, or with one such as .tmp that names no format, gets WAV. */
static const struct file_format *format_of_name(const char *path, struct error *error)
{
    const struct file_format *format = format_by_ending(file_formats, FILE_SOUND, path);
    const char *ending = strrchr(path, '.');

    if (format || !ending || strchr(ending, '/'))
        return format ? format : &wav_format;
    if (is_foreign(ending)) {
        error_set(error, "cannot write %s: the name must end in " SOUND_ENDINGS, path);
        return NULL;
    }
    log_line(LOG_WARNING, "%s is written as WAV, since its ending names no sound format", path);
    return &wav_format;
}

/* A lossy format names its own encoding. */
static bool is_lossy(int type)
{
    return type & SF_FORMAT_SUBMASK;
}

/* Names the limits for which libsndfile would give no cause, or a wrong one. */
static bool check_limits(const struct file_format *named, struct sound_format format,
                         struct error *error)
{
    if (format.bits && is_lossy(named->write.sound))
        return fail(error, "%s has no sample size; leave out --bits", named->name);
    if (named == &mp3_format && format.channels > 2)
        return fail(error, "MP3 holds 1 or 2 channels");
    if (named == &vorbis_format && format.rate > MAX_VORBIS_RATE)
        return fail(error, "Ogg Vorbis takes rates up to %d Hz, not %u; lower --rate, or use .wav",
                    MAX_VORBIS_RATE, format.rate);
    if (named == &flac_format && format.rate > UINT16_MAX && format.rate % 10 != 0)
        return fail(error, "above %d Hz, FLAC takes only multiples of 10; use .wav", UINT16_MAX);
    return true;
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
    const bool compressed = is_lossy(type) || type == SF_FORMAT_FLAC;
    const uint32_t bits = format.bits ? format.bits : (type == SF_FORMAT_FLAC ? 24 : 32);
    const uint64_t frame_bytes = (uint64_t)format.channels * bits / 8;

    if (type == SF_FORMAT_WAV && format.frames * frame_bytes > ROOMY_WAV_BYTES)
        type = SF_FORMAT_RF64;

    SF_INFO info = {
        .samplerate = (int)format.rate,
        .channels = (int)format.channels,
        .format = is_lossy(type) ? type : type | encoding_of(bits),
    };
    const bool small = type == SF_FORMAT_WAV || type == SF_FORMAT_AIFF;

    writer->bits = bits;
    writer->frames_left = small ? SMALL_TYPE_BYTES / frame_bytes : UINT64_MAX;
    if (!sf_format_check(&info) || format.frames > writer->frames_left)
        return fail(error, "this type of file cannot hold that sound; use .wav");
    if (!compressed && !check_space(&writer->file, format.frames * frame_bytes, error))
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
    if (is_lossy(type))
        sf_command(writer->sound, SFC_SET_VBR_ENCODING_QUALITY, &(double){LOSSY_QUALITY},
                   sizeof(double));
    return true;
}

bool sound_writer_open(struct sound_writer *writer, const char *path, struct sound_format format,
                       struct error *error)
{
    const struct file_format *named = format_of_name(path, error);

    *writer = (struct sound_writer){.channels = format.channels};
    if (!named || !new_file_open(&writer->file, path, error))
        return false;
    if (sound_check_support(named->write.sound, named->name, error) &&
        check_limits(named, format, error) && start(writer, named->write.sound, format, error))
        return true;
    sound_writer_close(writer, false, error);
    return fail_at(error, "cannot write %s", path);
}

/*
 * libsndfile does not say how it turns floats into integers, and it truncates when told to clip. So
 * samples are rounded here, and given to it in the top bits of an int, which it keeps.
 */
static sf_count_t write_interleaved(struct sound_writer *writer, size_t frames)
{
    if (writer->bits == 32)
        return sf_writef_float(writer->sound, writer->interleaved, (sf_count_t)frames);

    const size_t count = frames * writer->channels;
    const double full_scale = 1 << (writer->bits - 1);
    const int step = 1 << (32 - writer->bits);

    writer->rounded = grow(writer->rounded, &writer->rounded_capacity, count, sizeof(int));
    for (size_t i = 0; i < count; i++) {
        const double level = writer->interleaved[i] * full_scale;

        writer->rounded[i] = step * (int)lrint(CLAMP(level, -full_scale, full_scale - 1));
    }
    return sf_writef_int(writer->sound, writer->rounded, (sf_count_t)frames);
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
    if (write_interleaved(writer, frames) == (sf_count_t)frames)
        return true;
    return fail(error, "cannot write %s: %s", writer->file.path, sf_strerror(writer->sound));
}

bool sound_writer_close(struct sound_writer *writer, bool is_complete, struct error *error)
{
    const int result = writer->sound ? sf_close(writer->sound) : SF_ERR_NO_ERROR;

    if (is_complete && result != SF_ERR_NO_ERROR)
        is_complete =
            fail(error, "cannot write %s: %s", writer->file.path, sf_error_number(result));
    free(writer->interleaved);
    free(writer->rounded);
    return new_file_close(&writer->file, is_complete, error);
}
