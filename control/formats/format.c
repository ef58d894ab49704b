#include "control/formats/format.h"

#include <string.h>

#include "control/base/file.h"
#include "control/base/text.h"

extern const struct file_format patch_format, scala_scale_format, anamark_format,
    scala_keymap_format, wave_sound_format, wt_format, sdif_format, spear_format, ats_format,
    wav_format, aiff_format, flac_format, caf_format, w64_format, rf64_format, au_format,
    vorbis_format, opus_format, mp3_format, instrument_format, sfz_format;

static const struct file_format state_format = {
    .name = "partiald state",
    .kind = FILE_STATE,
    .endings = {".state"},
};

/* clang-format off */
const struct file_format *const file_formats[] = {
    &patch_format,
    &scala_scale_format,
    &anamark_format,
    &scala_keymap_format,
    &state_format,
    &wave_sound_format,
    &wt_format,
    &sdif_format,
    &spear_format,
    &ats_format,
    &wav_format,
    &aiff_format,
    &flac_format,
    &caf_format,
    &w64_format,
    &rf64_format,
    &au_format,
    &vorbis_format,
    &opus_format,
    &mp3_format,
    &instrument_format,
    &sfz_format,
    NULL,
};
/* clang-format on */

static bool has_ending(const struct file_format *format, const char *name)
{
    const char *dot = strrchr(name, '.');

    for (const char *const *ending = format->endings; dot && *ending; ending++)
        if (text_equals(dot, *ending))
            return true;
    return false;
}

const struct file_format *format_default(const struct file_format *const *formats,
                                         enum file_kind kind)
{
    while (*formats && (*formats)->kind != kind)
        formats++;
    return *formats;
}

const struct file_format *format_by_ending(const struct file_format *const *formats,
                                           enum file_kind kind, const char *name)
{
    while (*formats && !((*formats)->kind == kind && has_ending(*formats, name)))
        formats++;
    return *formats;
}

const struct file_format *format_detect(const struct file_format *const *formats,
                                        enum file_kind kind, const char *name, const uint8_t *head,
                                        size_t size)
{
    const struct file_format *guess = NULL;

    for (; *formats; formats++) {
        const struct file_format *format = *formats;

        if (format->kind != kind)
            continue;
        if (format->sniff && format->sniff(head, MIN(size, FORMAT_SNIFF_SIZE)))
            return format;
        if (!format->sniff && (!guess || (has_ending(format, name) && !has_ending(guess, name))))
            guess = format;
    }
    return guess;
}

const struct file_format *format_of_file(enum file_kind kind, const char *path)
{
    uint8_t head[FORMAT_SNIFF_SIZE] = {0};
    size_t size;
    FILE *file = file_is_regular(path, &size) ? fopen(path, "rbe") : NULL;

    size = file ? fread(head, 1, sizeof head, file) : 0;
    if (file)
        fclose(file);
    return format_detect(file_formats, kind, path, head, size);
}

const char *format_ending_at(enum file_kind kind, size_t index)
{
    for (const struct file_format *const *format = file_formats; *format; format++)
        for (const char *const *ending = (*format)->endings; *ending; ending++)
            if ((*format)->kind == kind && index-- == 0)
                return *ending;
    return NULL;
}
