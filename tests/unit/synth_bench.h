/*
 * A test bench for control/synth: a synthesizer without an engine, and a clock that the test moves.
 *
 * The bench reads the commands that the engine would get, and keeps a record of each note that they
 * start. Tests judge that record, not the synthesizer's own state. They count notes from 0 in order
 * of their start, and channels from 0, as in a MIDI status byte.
 */
#pragma once

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/model/phase_design.h"
#include "control/synth/keyboard.h"
#include "control/synth/synth.h"
#include "tests/unit/unit.h"

#define BENCH_RATE 48000

/* cmocka's fail_msg() cannot be used, since it calls fail(), which is the project's own here. */
#define bench_fail(...) (print_error(__VA_ARGS__), print_error("\n"), assert_true(false))

enum {
    BENCH_ROWS = 64,   /* of each voice */
    BENCH_VOICES = 16, /* notes that may play at once, unless a test calls bench_reopen() */
};

/* The last that the engine was told of a note. The values are the letters of assert_fates(). */
enum fate {
    FATE_ON = 'O',
    FATE_RELEASED = 'r',
    FATE_CUT = 'x',
};

/* A note as the engine knows it. Ramps are not followed: each value is that of the ramp's end. */
struct sent_note {
    enum fate fate;
    uint32_t voice;
    uint64_t start, end;    /* frames; `end` is NEVER while the note is on */
    double key;             /* the pitch, as a fractional key of equal temperament */
    double glide_from_key;  /* where the last glide began, or the first pitch if there was none */
    uint64_t glide_frames;  /* how long that glide takes; 0 if there was none */
    uint64_t change_frames; /* how long the last change of values takes */
    uint64_t seed;
    double release_seconds; /* the point in its release that a damping last sent it to */
    bool is_joined;
    struct note_join join;
    uint32_t partials, copies;
    float values[VOICE_PARAMETERS];
};

struct bench {
    struct synth synth;
    struct midi_parser parser;
    uint32_t source;   /* the input that bench_send() poses as */
    uint64_t frame;    /* the present */
    uint64_t commands; /* how many the engine has been sent */
    struct sent_note *notes;
    size_t note_count, note_capacity;
};

static inline double bench_key_of(const struct bench *bench, const struct phase_step *step)
{
    const struct phase_design *design = &bench->synth.link.config.design;
    const double hz = (double)step_ticks(*step, design) / (double)cycle_ticks(design) * BENCH_RATE;

    return 69 + 12 * log2(hz / 440);
}

static inline void bench_record_start(struct bench *bench, const struct op *op)
{
    const struct note_start *start = (const void *)op->items;
    const double key = bench_key_of(bench, &start->step);
    struct sent_note note = {
        .fate = FATE_ON,
        .voice = op->first,
        .start = bench->frame,
        .end = NEVER,
        .key = key,
        .glide_from_key = key + (start->glide_frames ? 12 * start->glide_octaves : 0),
        .glide_frames = start->glide_octaves != 0 ? start->glide_frames : 0,
        .seed = start->seed,
        .partials = start->partials,
        .copies = start->copies,
    };

    assert_true(start->partials * start->copies <= BENCH_ROWS);
    memcpy(note.values, start->values, sizeof note.values);
    bench->notes = grow(bench->notes, &bench->note_capacity, bench->note_count + 1, sizeof note);
    bench->notes[bench->note_count++] = note;
}

static inline void bench_record_change(const struct bench *bench, struct sent_note *note,
                                       const struct op *op)
{
    const void *items = op->items;

    if (op->code == OP_VOICE_CHANGE) {
        const struct note_change *changes = items;

        for (uint32_t i = 0; i < op->count; i++)
            note->values[changes[i].parameter] = changes[i].value;
        note->change_frames = op->frames;
    } else if (op->code == OP_VOICE_BEND) {
        note->key = bench_key_of(bench, items);
    } else if (op->code == OP_VOICE_GLIDE) {
        note->glide_from_key = note->key;
        note->glide_frames = op->frames;
        note->key = bench_key_of(bench, items);
    } else if (op->code == OP_VOICE_RELEASE) {
        assert_int_equal(note->fate, FATE_ON);
        note->fate = FATE_RELEASED;
        note->end = bench->frame + op->frames;
    } else if (op->code == OP_VOICE_DAMP) {
        const struct note_damping *damping = items;

        assert_int_not_equal(note->fate, FATE_CUT);
        note->fate = damping->ends ? FATE_RELEASED : FATE_ON;
        note->end = damping->ends ? bench->frame + op->frames : NEVER;
        note->release_seconds = damping->seconds;
    } else if (op->code == OP_VOICE_JOIN) {
        assert_int_equal(note->start, bench->frame);
        note->is_joined = true;
        note->join = *(const struct note_join *)items;
        assert_int_not_equal(note->join.earlier, note->voice);
    } else if (op->code == OP_VOICE_CUT) {
        note->fate = FATE_CUT;
        note->end = MIN(note->end, bench->frame + (note->start < bench->frame ? op->frames : 0));
    }
}

/* Fails if a voice is told about a note that it never had, or loses one without a fade. */
static inline void bench_record(struct bench *bench, const struct op *op)
{
    struct sent_note *note = NULL;

    for (size_t i = bench->note_count; !note && i-- > 0;)
        if (bench->notes[i].voice == op->first)
            note = &bench->notes[i];
    assert_true(op->first < bench->synth.link.config.voices);
    if (op->code == OP_VOICE_START) {
        assert_true(!note || note->fate == FATE_CUT || note->end <= bench->frame);
        bench_record_start(bench, op);
    } else if (note) {
        bench_record_change(bench, note, op);
    } else {
        bench_fail("a command for voice %u, which has never started", op->first);
    }
}

/* Records the commands that wait to be sent. Call it after calling the synthesizer directly. */
static inline void bench_collect(struct bench *bench)
{
    struct engine_link *link = &bench->synth.link;

    link_finish(link);
    for (size_t at = 0; link->open && at < link->open->words; bench->commands++) {
        const struct op *op = (const void *)&link->open->ops[at];

        assert_int_equal(link->open->frame, bench->frame);
        if (op->code >= OP_VOICE_START && op->code <= OP_VOICE_CUT)
            bench_record(bench, op);
        at += OP_HEADER_WORDS + op->words;
    }
    link_flush(link);
    link_reclaim(link);
}

static inline void bench_wait(struct bench *bench, double seconds)
{
    bench_collect(bench);
    bench->frame += (uint64_t)llround(seconds * BENCH_RATE);
    link_begin(&bench->synth.link, bench->frame);
    midi_receiver_poll(&bench->synth.midi);
    bench_collect(bench);
}

static inline void bench_send(struct bench *bench, const uint8_t *bytes, size_t size)
{
    midi_receive(&bench->synth.midi, &bench->parser, bench->source, bytes, size);
    bench_collect(bench);
}

#define SEND(bench, ...)                                                                           \
    bench_send(bench, (const uint8_t[]){__VA_ARGS__}, sizeof(const uint8_t[]){__VA_ARGS__})

/* The bytes of messages, for SEND(). */
#define ON(channel, key) ON_AT(channel, key, 127)
#define ON_AT(channel, key, velocity) (uint8_t)(0x90 | (channel)), key, velocity
#define OFF(channel, key) (uint8_t)(0x80 | (channel)), key, 64
#define CC(channel, number, value) (uint8_t)(0xB0 | (channel)), number, value
#define PROGRAM(channel, number) (uint8_t)(0xC0 | (channel)), number
#define PRESSURE(channel, value) (uint8_t)(0xD0 | (channel)), value
#define BEND(channel, offset) /* from -8192 to 8191 */                                             \
    (uint8_t)(0xE0 | (channel)), (uint8_t)(((offset) + 8192) % 128),                               \
        (uint8_t)(((offset) + 8192) / 128)
#define RPN(channel, number, coarse)                                                               \
    CC(channel, 101, 0), CC(channel, 100, number), CC(channel, 6, coarse)
#define NRPN(channel, number) CC(channel, 99, (number) / 128), CC(channel, 98, (number) % 128)
#define GM_ON 0xF0, 0x7E, 0x7F, 0x09, 0x01, 0xF7
#define MASTER(kind, coarse) 0xF0, 0x7F, 0x7F, 0x04, kind, 0, coarse, 0xF7

/* Sets a key of a channel's patch, as a line of a patch file would. */
static inline void bench_set(struct bench *bench, uint32_t channel, const char *key,
                             const char *value)
{
    struct error error;

    if (!patch_assign(bench->synth.ensemble.channels[channel].patch, key, value, &error))
        bench_fail("%s", error.text);
}

/* Each channel starts with a sine of gain 1 that is released in 0.1 s, and bends by 2 semitones. */
static inline void bench_open(struct bench *bench, uint32_t voices)
{
    const struct engine_config config = {
        .design = phase_design_derive(BENCH_RATE, MIN_RESOLUTION),
        .rows = 1,
        .voices = 2 * voices,
        .voice_rows = BENCH_ROWS,
        .outputs = 2,
    };

    *bench = (struct bench){.source = SOURCE_JACK};
    synth_init(&bench->synth, &(struct settings){.bend_range = 2}, &config);
    for (uint32_t c = 0; c < CHANNELS; c++)
        bench_set(bench, c, "patch.gain", "1");
}

static inline void bench_close(struct bench *bench)
{
    synth_free(&bench->synth);
    free(bench->notes);
}

/* Starts afresh, with room for `voices` notes at once. */
static inline void bench_reopen(struct bench *bench, uint32_t voices)
{
    bench_close(bench);
    bench_open(bench, voices);
}

/* Defines a cmocka test whose body has a fresh `bench`. */
#define BENCH_TEST(name)                                                                           \
    static void name##_body(struct bench *bench);                                                  \
    TEST(name)                                                                                     \
    {                                                                                              \
        struct bench bench;                                                                        \
                                                                                                   \
        bench_open(&bench, BENCH_VOICES);                                                          \
        name##_body(&bench);                                                                       \
        bench_close(&bench);                                                                       \
    }                                                                                              \
    static void name##_body(struct bench *bench)

static inline struct sent_note bench_note(const struct bench *bench, size_t index)
{
    if (index < bench->note_count)
        return bench->notes[index];
    bench_fail("there is no note %zu; %zu have started", index, bench->note_count);
    return (struct sent_note){0};
}

static inline struct sent_note bench_last(const struct bench *bench)
{
    return bench_note(bench, bench->note_count - 1);
}

static inline size_t bench_count(const struct bench *bench, enum fate fate)
{
    size_t count = 0;

    for (size_t i = 0; i < bench->note_count; i++)
        count += bench->notes[i].fate == fate;
    return count;
}

/* Sets a bit for each pitch from key 60 to 123 at which a note is on. */
static inline uint64_t bench_keys_on(const struct bench *bench)
{
    uint64_t keys = 0;

    for (size_t i = 0; i < bench->note_count; i++) {
        const long bit = lround(bench->notes[i].key) - 60;

        if (bench->notes[i].fate == FATE_ON && bit >= 0 && bit < 64)
            keys |= UINT64_C(1) << bit;
    }
    return keys;
}

/* `wanted` has a letter of enum fate for each note so far. */
#define assert_fates(bench, wanted)                                                                \
    do {                                                                                           \
        char fates[64] = "";                                                                       \
                                                                                                   \
        bench_collect(bench);                                                                      \
        for (size_t at = 0; at < (bench)->note_count && at < sizeof fates - 1; at++)               \
            fates[at] = (char)(bench)->notes[at].fate;                                             \
        assert_string_equal(fates, wanted);                                                        \
    } while (0)

/* Unlike cmocka's assert_float_equal(), this compares doubles and fails for NaN. */
#define assert_near(value, wanted, tolerance)                                                      \
    do {                                                                                           \
        const double got = (value), expected = (wanted);                                           \
                                                                                                   \
        if (!(fabs(got - expected) <= (tolerance)))                                                \
            bench_fail("%s is %.9g, not %.9g", #value, got, expected);                             \
    } while (0)

/* The tolerance is a hundredth of a cent. */
#define assert_key(bench, index, wanted) assert_near(bench_note(bench, index).key, wanted, 1e-4)

#define assert_value(bench, index, parameter, wanted)                                              \
    assert_near(bench_note(bench, index).values[parameter], wanted, 1e-6)
