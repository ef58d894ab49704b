/* The table of formats, and the track formats in it. */
#include <stdlib.h>

#include "tests/unit/reading.h"

#include "control/formats/format.h"
#include "control/formats/tracks/track_file.h"
#include "control/formats/tracks/track_writer.h"
#include "control/score/score.h"

#define SPEAR_HEADER "par-text-partials-format\npartials-count 1\npartials-data\n"

enum {
    MOST_TRACKS = 8,
    FRAMES = 5,
};

static void check_endings(const struct file_format *const *formats)
{
    for (const struct file_format *const *format = formats; *format; format++) {
        assert_non_null((*format)->endings[0]);
        assert_true((*format)->kind != FILE_TRACKS || ((*format)->sniff && (*format)->read.tracks));
        for (const char *const *ending = (*format)->endings; *ending; ending++)
            assert_ptr_equal(format_by_ending(formats, (*format)->kind, *ending), *format);
    }
}

TEST(each_ending_leads_to_its_own_format)
{
    check_endings(file_formats);
    check_endings(score_formats);
    assert_string_equal(format_by_ending(file_formats, FILE_SOUND, "a.b.AIF")->name, "AIFF");
    assert_null(format_by_ending(file_formats, FILE_SOUND, "a.sdif"));
    assert_null(format_by_ending(file_formats, FILE_SOUND, "a.wav/b"));
}

static bool is_marked(const uint8_t *head, size_t size)
{
    return size > 0 && *head == '!';
}

TEST(content_decides_before_the_ending_and_the_ending_before_the_order)
{
    const struct file_format first = {"first", FILE_SCALE, .endings = {".a"}};
    const struct file_format second = {"second", FILE_SCALE, .endings = {".b"}};
    const struct file_format marked = {"marked", FILE_SCALE, {".c"}, .sniff = is_marked};
    const struct file_format *const formats[] = {&first, &second, &marked, NULL};

    assert_ptr_equal(format_detect(formats, FILE_SCALE, "x.b", BYTES("!")), &marked);
    assert_ptr_equal(format_detect(formats, FILE_SCALE, "x.B", BYTES("?")), &second);
    assert_ptr_equal(format_detect(formats, FILE_SCALE, "x.c", BYTES("?")), &first);
    assert_null(format_detect(formats, FILE_PATCH, "x.a", BYTES("!")));
}

/* Fills `rows` with random tracks that all last for FRAMES frames, and encodes them. */
static struct buffer encode_random(const struct track_encoder *encoder, uint32_t tracks,
                                   struct frame_row rows[FRAMES][MOST_TRACKS], uint64_t *seed)
{
    struct buffer file = {0};

    encoder->header(&file, tracks, FRAMES);
    for (uint32_t f = 0; f < FRAMES; f++) {
        for (uint32_t t = 0; t < tracks; t++)
            rows[f][t] = (struct frame_row){t, (float)(1000 * (t + 1) + 400 * random_signed(seed)),
                                            (float)(0.5 + 0.4 * random_signed(seed)), .phase = 0};
        encoder->frame(&file, &(struct frame){0.25 * f, rows[f], tracks, .capacity = tracks});
    }
    return file;
}

static struct track_set *expect_rows(const struct buffer *file, uint32_t tracks,
                                     struct frame_row rows[FRAMES][MOST_TRACKS])
{
    struct error error;
    struct track_set *set = track_file_parse("t", file->data, file->size, &error);

    assert_non_null(set);
    assert_int_equal(set->count, tracks);
    for (uint32_t t = 0; t < tracks; t++) {
        assert_int_equal(set->tracks[t].count, FRAMES);
        for (uint32_t f = 0; f < FRAMES; f++) {
            const struct breakpoint *point = &set->points[set->tracks[t].first + f];

            assert_near(set->tracks[t].start + point->time, 0.25 * f, 1e-6);
            assert_near(point->freq, rows[f][t].freq, 1e-6);
            assert_near(point->amp, rows[f][t].amp, 1e-8);
        }
    }
    return set;
}

/* Returns whether the damaged file was refused. One that is read must hold finite numbers. */
static bool read_damaged(const struct buffer *file, uint64_t *seed)
{
    struct buffer damaged = damage(file->data, file->size, seed);
    struct error error = {""};
    struct track_set *set = track_file_parse("name", damaged.data, damaged.size, &error);

    buffer_free(&damaged);
    if (!set) {
        assert_says(error, "name:");
        return true;
    }
    for (uint32_t i = 0; i < set->point_count; i++)
        assert_true(isfinite(set->points[i].time + set->points[i].freq + set->points[i].amp));
    asset_release(set);
    return false;
}

static void check_encoder(const struct track_encoder *encoder, uint64_t seed)
{
    struct frame_row rows[FRAMES][MOST_TRACKS];
    int refused = 0;

    for (uint32_t tracks = 1; tracks <= MOST_TRACKS; tracks++) {
        struct buffer file = encode_random(encoder, tracks, rows, &seed);
        struct track_set *set = expect_rows(&file, tracks, rows);

        for (int i = 0; i < 100; i++)
            refused += read_damaged(&file, &seed);
        if (encoder->track) {
            file.size = 0;
            encoder->set_header(&file, tracks);
            for (uint32_t t = 0; t < tracks; t++)
                encoder->track(&file, set, t, t);
            asset_release(expect_rows(&file, tracks, rows));
        }
        asset_release(set);
        buffer_free(&file);
    }
    assert_true(refused > 0);
}

TEST(each_track_format_reads_what_it_writes_and_withstands_damage)
{
    for (const struct file_format *const *format = file_formats; *format; format++)
        if ((*format)->kind == FILE_TRACKS && (*format)->write.tracks)
            check_encoder((*format)->write.tracks, 6);
}

TEST(sdif_is_read_by_its_specification)
{
    struct error error;
    struct track_set *set = track_file_parse(
        "t",
        BYTES("SDIF\0\0\0\x08\0\0\0\x03\0\0\0\x01"
              "1TRC\0\0\0\x30\x3F\xF8\0\0\0\0\0\0\0\0\0\0\0\0\0\x01" /* at 1.5 s, one matrix */
              "1TRC\0\0\0\x04\0\0\0\x01\0\0\0\x04"                   /* float32, 1 by 4 */
              "\x3F\x80\0\0\x43\xDC\0\0\x3F\0\0\0\0\0\0\0"),         /* 1, 440, 0.5, 0 */
        &error);

    assert_non_null(set);
    assert_true(set->count == 1 && set->tracks[0].start == 1.5 && set->tracks[0].phase == 0.25F);
    assert_true(set->points[0].freq == 440 && set->points[0].amp == 0.5F);
    asset_release(set);
}

TEST(spear_text_is_the_same_however_it_is_saved)
{
    for (uint32_t style = 0; style < SAVE_STYLES; style++) {
        struct buffer file = {0};
        struct error error;

        save_as(&file, SPEAR_HEADER "0 2 1 3\n1 440,5 0.25 3 880 0.5\n", style);

        struct track_set *set = track_file_parse("t", file.data, file.size, &error);

        assert_non_null(set);
        assert_true(set->point_count == 2 && set->tracks[0].start == 1 && set->duration == 3);
        assert_true(set->points[0].freq == 440.5F && set->points[1].amp == 0.5F);
        asset_release(set);
        buffer_free(&file);
    }
}

TEST(a_bad_track_file_gives_its_place_and_cause)
{
    static const struct {
        const uint8_t *data;
        size_t size;
        const char *cause;
    } cases[] = {
        {BYTES(""), "t: the file is empty"},
        {BYTES("hello"), "t: not a track file; a track file is SDIF, SPEAR text or ATS"},
        {BYTES(SPEAR_HEADER), "it has 0 of its 1 partials"},
        {BYTES(SPEAR_HEADER "0 1 0 0\n0 loud 1\n"), "t:5: point 1 of 1: a frequency"},
        {BYTES("SDIF\0\0\0\0"), "it holds no frames at all"},
        {BYTES("SDIF\0\0\0\0"
               "1TRC\0\0"),
         "t: byte 8: the file is cut short"},
    };
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(track_file_parse("t", cases[i].data, cases[i].size, &error));
        assert_says(error, cases[i].cause);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_ending_leads_to_its_own_format),
        cmocka_unit_test(content_decides_before_the_ending_and_the_ending_before_the_order),
        cmocka_unit_test(each_track_format_reads_what_it_writes_and_withstands_damage),
        cmocka_unit_test(sdif_is_read_by_its_specification),
        cmocka_unit_test(spear_text_is_the_same_however_it_is_saved),
        cmocka_unit_test(a_bad_track_file_gives_its_place_and_cause),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
