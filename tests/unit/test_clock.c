/* The beat clock, judged by the lines that it sends to the engine. */
#include "tests/unit/synth_bench.h"

#define MS 0.001

struct rig {
    struct bench *bench;
    struct beat_line line; /* the engine's */
    size_t lines;          /* how many it has been sent */
    uint64_t random;
    double jitter;     /* a tick comes up to so many seconds early or late */
    double time, tick; /* the ideal time of the sender's next tick, and its number */
    size_t shown;      /* how often the tempo that is reported has changed */
};

static struct beat_clock *clock_of(const struct rig *rig)
{
    return &rig->bench->synth.clock;
}

static void collect(struct rig *rig)
{
    const struct batch *batch = rig->bench->synth.link.open;

    for (size_t at = 0; batch && at < batch->words;) {
        const struct op *op = (const void *)&batch->ops[at];

        if (op->code == OP_CLOCK) {
            memcpy(&rig->line, op->items, sizeof rig->line);
            rig->lines++;
        }
        at += OP_HEADER_WORDS + op->words;
    }
    bench_collect(rig->bench);
}

static void go_to(struct rig *rig, double seconds)
{
    rig->bench->frame = MAX(rig->bench->frame, (uint64_t)llround(seconds * BENCH_RATE));
    link_begin(&rig->bench->synth.link, rig->bench->frame);
    beat_clock_poll(clock_of(rig));
    collect(rig);
}

static void send_bytes(struct rig *rig, const uint8_t *bytes, size_t size)
{
    const double before = clock_of(rig)->tempo;

    midi_receive(&rig->bench->synth.midi, &rig->bench->parser, rig->bench->source, bytes, size);
    rig->shown += clock_of(rig)->tempo != before;
    collect(rig);
}

#define SAY(rig, ...)                                                                              \
    send_bytes(rig, (const uint8_t[]){__VA_ARGS__}, sizeof(const uint8_t[]){__VA_ARGS__})

static struct rig start(struct bench *bench, uint64_t seed, double jitter)
{
    struct rig rig = {bench, beat_line_default(BENCH_RATE), .random = seed, .jitter = jitter};

    beat_clock_init(clock_of(&rig), &rig.bench->synth.link);
    rig.bench->frame = 0;
    rig.time = 0.77;
    return rig;
}

/* Returns by how many seconds the engine misses the sender's next tick. */
static double miss(const struct rig *rig)
{
    const double beat = beat_line_at(&rig->line, (uint64_t)llround(rig->time * BENCH_RATE));

    return fabs(beat - rig->tick / 24) / rig->line.beats_per_frame / BENCH_RATE;
}

/* Sends ticks, and returns the worst miss of the tick after each. */
static double play(struct rig *rig, double tempo, size_t ticks)
{
    double worst = 0;

    for (size_t i = 0; i < ticks; i++) {
        go_to(rig, rig->time + rig->jitter * random_signed(&rig->random));
        SAY(rig, MIDI_TICK);
        rig->time += 60 / tempo / 24;
        rig->tick++;
        worst = fmax(worst, miss(rig));
    }
    return worst;
}

static void assert_below(double number, double limit)
{
    if (!(number < limit))
        bench_fail("%g is not below %g", number, limit);
}

static void assert_leader(const struct rig *rig, enum clock_leader leader, double tempo)
{
    assert_int_equal(beat_clock_read(clock_of(rig)).leader, leader);
    assert_below(fabs(beat_clock_read(clock_of(rig)).tempo - tempo), 0.15);
}

BENCH_TEST(jitter_of_a_millisecond_leaves_every_tick_within_two_also_after_a_jump)
{
    double steady = 0, after = 0;

    for (uint64_t seed = 0; seed < 200; seed++) {
        struct rig rig = start(bench, seed, MS);

        SAY(&rig, MIDI_START);
        play(&rig, 120, 23);
        steady = fmax(steady, play(&rig, 120, 240 + seed % 24));
        assert_leader(&rig, LEADER_MIDI, 120);
        play(&rig, 140, 14); /* a quarter of a second */
        after = fmax(after, play(&rig, 140, 240));
        assert_leader(&rig, LEADER_MIDI, 140);
    }
    print_message("worst misses: %.2f ms steady, %.2f ms after the jump\n", steady / MS,
                  after / MS);
    assert_below(fmax(steady, after), 2 * MS);
}

BENCH_TEST(any_jump_of_tempo_is_followed_within_two_beats)
{
    uint64_t random = 1;

    for (uint64_t seed = 0; seed < 200; seed++) {
        struct rig rig = start(bench, seed, MS);
        const double from = 40 + random_below(&random, 220);
        const double to = from * exp2(random_signed(&random) * (seed % 2 ? 1.5 : 0.05));

        SAY(&rig, MIDI_START);
        play(&rig, from, 120);
        play(&rig, to, 48);
        assert_below(play(&rig, to, 120), 2 * MS);
    }
}

BENCH_TEST(an_accelerando_is_followed)
{
    struct rig rig = start(bench, 1, 0);
    double worst = 0;

    SAY(&rig, MIDI_START);
    play(&rig, 100, 48);
    for (int i = 0; i < 16 * 24; i++)
        worst = fmax(worst, play(&rig, 100 + 40.0 * i / (16 * 24), 1));
    assert_below(worst, 2 * MS);
}

BENCH_TEST(ticks_that_are_held_up_and_come_in_a_burst_do_not_move_the_beat)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct rig rig = start(bench, seed, MS);

        SAY(&rig, MIDI_START);
        play(&rig, 120, 100);
        go_to(&rig, rig.time + 5 * MS + 3 * MS * (double)seed);
        assert_below(play(&rig, 120, 100), 2 * MS);
    }
}

BENCH_TEST(a_steady_clock_causes_few_reports_and_a_clean_one_no_lines)
{
    struct rig rig = start(bench, 1, MS);

    play(&rig, 97, 200);
    rig.shown = 0;
    play(&rig, 97, 2400);
    assert_below((double)rig.shown, 3);
    rig = start(bench, 1, 0);
    play(&rig, 133.33, 200);
    rig.lines = 0;
    play(&rig, 133.33, 2400);
    assert_below((double)rig.lines, 3);
    assert_true(clock_of(&rig)->tempo == 133.33);
}

BENCH_TEST(start_rewinds_and_continue_goes_on_from_the_stop_or_the_song_position)
{
    struct rig rig = start(bench, 1, 0);

    play(&rig, 90, 50);
    SAY(&rig, MIDI_START);
    rig.tick = 0;
    assert_below(play(&rig, 90, 40), 0.2 * MS);
    SAY(&rig, MIDI_STOP);
    assert_below(play(&rig, 90, 31), 0.2 * MS); /* the beat runs on */
    SAY(&rig, MIDI_STOP, MIDI_CONTINUE);
    rig.tick = 40;
    assert_below(play(&rig, 90, 10), 0.2 * MS);
    SAY(&rig, MIDI_STOP, MIDI_POSITION, 3, 1);
    assert_below(play(&rig, 90, 10), 0.2 * MS);
    SAY(&rig, MIDI_CONTINUE);
    rig.tick = 6 * 131;
    rig.time += 7 * MS; /* this sender starts its pulse anew */
    assert_below(play(&rig, 90, 30), 0.2 * MS);
    SAY(&rig, MIDI_CONTINUE);
    assert_below(play(&rig, 90, 10), 0.2 * MS);
    SAY(&rig, MIDI_POSITION, 16, 0); /* a loop comes round */
    rig.tick = 6 * 16;
    assert_below(play(&rig, 90, 10), 0.2 * MS);
}

BENCH_TEST(the_clock_runs_on_without_ticks_and_can_be_set_only_then)
{
    struct rig rig = start(bench, 1, 0);
    struct error error;

    SAY(&rig, MIDI_START);
    play(&rig, 90, 100);
    assert_false(beat_clock_set_tempo(clock_of(&rig), 60, &error));
    assert_false(beat_clock_set_beat(clock_of(&rig), 0, &error));
    assert_non_null(strstr(error.text, "MIDI clock"));
    rig.time += 4;
    rig.tick += 6 * 24;
    go_to(&rig, rig.time);
    assert_leader(&rig, LEADER_INTERNAL, 90);
    assert_below(miss(&rig), MS);
    assert_true(beat_clock_set_tempo(clock_of(&rig), 60, &error));
    collect(&rig);
    rig.time += 1;
    rig.tick += 24;
    assert_below(miss(&rig), MS);
    assert_below(play(&rig, 60, 48), MS); /* ticks without a Start take the beat as it is */
}

BENCH_TEST(a_second_sender_is_ignored_until_it_starts_a_song_or_the_first_goes)
{
    struct rig rig = start(bench, 1, 0);

    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 60; i++) {
            rig.bench->source = SOURCE_ALSA;
            play(&rig, 100, 1);
            rig.bench->source = SOURCE_JACK;
            if (i % 2 == 0)
                SAY(&rig, MIDI_TICK);
        }
        assert_leader(&rig, LEADER_MIDI, round == 0 ? 100 : 50);
        SAY(&rig, MIDI_START);
    }
    rig.bench->source = SOURCE_ALSA;
    play(&rig, 100, 60);
    assert_leader(&rig, LEADER_MIDI, 100);
}

BENCH_TEST(the_setting_chooses_among_the_sources_and_a_file_comes_first)
{
    static const enum clock_leader leaders[][2] = {
        [CLOCK_SOURCE_AUTO] = {LEADER_MIDI, LEADER_JACK},
        [CLOCK_SOURCE_MIDI] = {LEADER_MIDI, LEADER_INTERNAL},
        [CLOCK_SOURCE_JACK] = {LEADER_JACK, LEADER_JACK},
        [CLOCK_SOURCE_INTERNAL] = {LEADER_INTERNAL, LEADER_INTERNAL},
    };
    static const double tempos[][2] = {{90, 70}, {90, 90}, {70, 70}, {120, 120}};

    for (size_t source = 0; source < COUNT_OF(leaders); source++) {
        struct rig rig = start(bench, 1, 0);

        clock_of(&rig)->source = (enum clock_source)source;
        beat_clock_take_transport(clock_of(&rig), (struct transport_report){.tempo = 70});
        play(&rig, 90, 48);
        assert_leader(&rig, leaders[source][0], tempos[source][0]);
        beat_clock_follow_file(clock_of(&rig), 200, 0);
        collect(&rig);
        play(&rig, 90, 48);
        assert_leader(&rig, LEADER_FILE, 200);
        beat_clock_end_file(clock_of(&rig));
        collect(&rig);
        go_to(&rig, rig.time + 1);
        assert_leader(&rig, leaders[source][1], tempos[source][1]);
        assert_below(fabs(rig.line.beats_per_frame * BENCH_RATE * 60 - tempos[source][1]), 0.1);
    }
}

BENCH_TEST(any_stream_of_clock_bytes_leaves_a_line_within_the_limits)
{
    static const uint8_t bytes[] = {0xF8, 0xF8, 0xF8, 0xF8, 0xF8, 0xF8,
                                    0xFA, 0xFB, 0xFC, 0xF2, 127};
    struct rig rig = start(bench, 1, 0);

    for (int i = 0; i < 50000; i++) {
        rig.time += random_below(&rig.random, 3) ? exp2(8 * random_signed(&rig.random) - 8) : 0;
        go_to(&rig, rig.time);
        SAY(&rig, bytes[random_below(&rig.random, i % 2000 < 1000 ? 6 : COUNT_OF(bytes))]);

        const double tempo = rig.line.beats_per_frame * BENCH_RATE * 60;

        assert_true(isfinite(rig.line.beat) && tempo >= MIN_BPM && tempo <= MAX_BPM + 1e-9);
        assert_true(clock_of(&rig)->tempo >= MIN_BPM && clock_of(&rig)->tempo <= MAX_BPM);
    }
}

/* A timebase master at 100 a minute, each beat of which is `note_value` of the signature's. */
struct master {
    double beat_type, note_value, ticks_per_beat;
    uint32_t period, lag;
};

/* Rolls for 10 s. Returns the worst miss of the last 9 in seconds, and counts their reports. */
static double roll(struct transport_watch *watch, struct master master, size_t *reports)
{
    const double beats_per_frame = 100.0 / 60 / BENCH_RATE * master.note_value;
    const double quarters_per_frame = beats_per_frame * 4 / master.beat_type;
    double worst = 0;

    for (int64_t frame = -2 * (int64_t)master.period; frame < 10 * (int64_t)BENCH_RATE;
         frame += master.period) {
        const double beats = (double)MAX(frame - master.lag, 0) * beats_per_frame;
        const struct transport_reading reading = {
            .frame = (uint64_t)(frame + BENCH_RATE),
            .period = master.period,
            .is_rolling = frame >= 0,
            .beats = floor(beats * master.ticks_per_beat) / master.ticks_per_beat,
            .beat_type = master.beat_type,
            .ticks_per_beat = master.ticks_per_beat,
            .beats_per_minute = 100,
        };
        const bool has_changed = transport_watch_take(watch, reading);
        const double heard = beat_line_at(&watch->report.line, reading.frame + master.period);

        if (frame < (master.note_value == 1 ? 0 : BENCH_RATE))
            continue;
        *reports += has_changed && frame >= BENCH_RATE;
        worst = fmax(worst, fabs(heard / quarters_per_frame - (double)(frame + master.period)));
    }
    return worst / BENCH_RATE;
}

TEST(a_steady_transport_is_followed_without_reports_whatever_its_tempo_counts)
{
    static const struct master masters[] = {
        {4, 1, 1920, 128, 0}, {4, 1, 24, 32, 0},      {8, 1, 960, 256, 0},    {8, 2, 1920, 1024, 0},
        {8, 3, 1920, 64, 0},  {2, 0.5, 1920, 512, 0}, {4, 1, 1920, 256, 256}, {8, 2, 960, 512, 512},
    };

    for (size_t i = 0; i < 2 * COUNT_OF(masters); i++) {
        const struct master master = masters[i / 2];
        struct transport_watch watch = {BENCH_RATE, .may_lag = master.lag > 0 || i % 2};
        size_t reports = 0;

        if (master.ticks_per_beat < 100 && watch.may_lag)
            continue; /* its ticks are longer than a period, and so cannot show a lag */
        assert_below(roll(&watch, master, &reports), 0.6 * MS);
        assert_int_equal(reports, 0);
        assert_below(fabs(watch.report.tempo - 100 * master.note_value * 4 / master.beat_type),
                     1e-9);
    }
}

TEST(a_transport_with_senseless_numbers_gives_no_position)
{
    static const double senseless[] = {NAN, INFINITY, -INFINITY};

    for (size_t i = 0; i < 3 * COUNT_OF(senseless); i++) {
        struct transport_watch watch = {.rate = BENCH_RATE};
        struct transport_reading reading = {0, 128, 0, true, 1, 4, 1920, 120};
        double *const members[] = {&reading.beats, &reading.beat_type, &reading.beats_per_minute};

        *members[i / 3] = senseless[i % 3];
        transport_watch_take(&watch, reading);
        assert_false(watch.report.is_rolling);
        assert_true(watch.report.tempo == (i < 3 ? 120 : 0));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jitter_of_a_millisecond_leaves_every_tick_within_two_also_after_a_jump),
        cmocka_unit_test(any_jump_of_tempo_is_followed_within_two_beats),
        cmocka_unit_test(an_accelerando_is_followed),
        cmocka_unit_test(ticks_that_are_held_up_and_come_in_a_burst_do_not_move_the_beat),
        cmocka_unit_test(a_steady_clock_causes_few_reports_and_a_clean_one_no_lines),
        cmocka_unit_test(start_rewinds_and_continue_goes_on_from_the_stop_or_the_song_position),
        cmocka_unit_test(the_clock_runs_on_without_ticks_and_can_be_set_only_then),
        cmocka_unit_test(a_second_sender_is_ignored_until_it_starts_a_song_or_the_first_goes),
        cmocka_unit_test(the_setting_chooses_among_the_sources_and_a_file_comes_first),
        cmocka_unit_test(any_stream_of_clock_bytes_leaves_a_line_within_the_limits),
        cmocka_unit_test(a_steady_transport_is_followed_without_reports_whatever_its_tempo_counts),
        cmocka_unit_test(a_transport_with_senseless_numbers_gives_no_position),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
