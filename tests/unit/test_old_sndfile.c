/* What happens to MP3 files where libsndfile has no MPEG, as it has not before version 1.1.0. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/formats/sound/sound_reader.h"
#include "control/formats/sound/sound_writer.h"

enum {
    MPEG_CONTAINER = 0x230000
};

/* This takes the place of the library's function, and knows every container but MPEG. */
int sf_command(SNDFILE *sndfile, int command, void *data, int datasize)
{
    (void)sndfile, (void)datasize;
    return command == SFC_GET_FORMAT_INFO && ((SF_FORMAT_INFO *)data)->format == MPEG_CONTAINER;
}

TEST(mp3_is_refused_with_the_cause_and_wav_is_still_written)
{
    const struct sound_format format = {.rate = 48000, .channels = 1};
    char folder[] = "/tmp/partiald-test-XXXXXX", path[64];
    struct sound_writer writer;
    struct sound_reader reader;
    struct error error;

    assert_non_null(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/a.mp3", folder);
    assert_false(sound_writer_open(&writer, path, format, &error));
    assert_non_null(strstr(error.text, "has no MP3; that needs version 1.1.0"));

    FILE *file = fopen(path, "wx");

    assert_true(file && fputs("The library does not recognise this.", file) >= 0);
    assert_int_equal(fclose(file), 0);
    error = (struct error){0};
    assert_false(sound_reader_open(&reader, path, 1, &error));
    assert_non_null(strstr(error.text, "has no MP3; that needs version 1.1.0"));
    sound_reader_close(&reader);
    assert_int_equal(unlink(path), 0);

    snprintf(path, sizeof path, "%s/a.wav", folder);
    assert_true(sound_writer_open(&writer, path, format, &error));
    assert_true(sound_writer_close(&writer, true, &error));
    assert_int_equal(unlink(path), 0);
    assert_int_equal(rmdir(folder), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mp3_is_refused_with_the_cause_and_wav_is_still_written),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
