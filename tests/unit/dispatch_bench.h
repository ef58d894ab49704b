/*
 * A daemon without its hosts, for tests of dispatch. It has the real dispatcher, commands and
 * engine, all on the test's thread. Time passes only in bench_advance(), and a job ends only in
 * bench_finish_job(). The library has no folders, so it holds just the factory patches.
 *
 * Messages are written as in a score, and "; " separates those of a bundle. A sender is a small
 * number, and all are on one host. Times are milliseconds since the bench was opened.
 */
#pragma once

#include "tests/unit/unit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control/base/bytes.h"
#include "control/base/sleep.h"
#include "control/dispatch/dispatcher.h"

enum {
    BENCH_RATE = 8000,
    BENCH_FRAMES_PER_MS = BENCH_RATE / 1000, /* this is also the engine's period */
    BENCH_LEAD_MS = 5,
    BENCH_ROWS = 256,
    BENCH_SENDERS = 4,
    BENCH_VOICES = 64,
};

#define BENCH_MONOTONIC_NS (1000 * NS_PER_SECOND)
#define BENCH_WALL_NS (INT64_C(1800000000) * NS_PER_SECOND)

struct bench {
    struct settings settings;
    struct presets presets;
    struct control control;
    struct dispatcher dispatcher;
    struct instant now;                   /* a test may step the wall clock */
    int64_t due_ns;                       /* when the dispatcher last asked to run again */
    struct buffer jobs;                   /* each struct job * that is not finished, oldest first */
    size_t worked;                        /* how many of the oldest have done their work */
    struct buffer replies[BENCH_SENDERS]; /* a line for each reply that the test has not read */
    bool is_script[BENCH_SENDERS];        /* the sender uses a new socket for each packet */
    uint64_t hosts[BENCH_SENDERS];
    uint32_t sockets;      /* how many the scripts have used */
    char *last_read;       /* what bench_replies() last returned */
    struct buffer samples; /* the output so far, as floats */
};

static inline void bench_on_reply(void *context, const struct peer *peer,
                                  const struct message *message)
{
    struct bench *bench = context;
    char *line = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&line, &size);

    message_print(message, stream);
    fputc('\n', stream);
    fclose(stream);
    buffer_append(&bench->replies[peer->bytes[0]], line, size);
    free(line);
}

static inline void bench_on_refusal(void *context, const struct peer *peer, const char *address,
                                    const char *cause)
{
    dispatcher_refuse(&((struct bench *)context)->dispatcher, peer, address, cause);
}

static inline struct host_status bench_on_status(void *context)
{
    return dispatcher_status(&((struct bench *)context)->dispatcher);
}

static inline void bench_on_drop_scheduled(void *context)
{
    dispatcher_drop_scheduled(&((struct bench *)context)->dispatcher);
}

static inline void bench_on_job(void *context, struct job *job)
{
    buffer_append(&((struct bench *)context)->jobs, &job, sizeof(struct job *));
}

/* There is one output, with no limiter and no smoothing, so a change shows on its own sample. */
static inline struct bench *bench_open(void)
{
    struct bench *bench = allocate(1, sizeof *bench);
    const struct control_host host = {bench_on_reply,          bench_on_refusal, bench_on_status,
                                      bench_on_drop_scheduled, bench_on_job,     .context = bench};
    struct engine_config config;
    struct error error;

    field_set_defaults(settings_table(), &bench->settings);
    bench->settings.bank_size = BENCH_ROWS;
    bench->settings.bank_smoothing = 0;
    bench->settings.channels = bench->settings.threads = 1;
    bench->settings.gain = 1;
    bench->settings.limiter = false;
    bench->settings.voices = BENCH_VOICES;
    bench->settings.track_rows = 4;
    bench->settings.voice_partials = 8;
    bench->presets.patch = patch_create();
    tuning_reset(&bench->presets.tuning);
    assert_true(settings_engine_config(&bench->settings, BENCH_RATE, &config, &error));
    config.paced = true;
    control_open(&bench->control, &bench->settings, &bench->presets, &config, host);
    assert_true(control_create_engine(&bench->control, &error));
    dispatcher_init(&bench->dispatcher, &bench->control);
    bench->dispatcher.log.busy_until_ns = NO_DEADLINE; /* keeps refusals out of the test's output */
    bench->now = (struct instant){BENCH_MONOTONIC_NS, BENCH_WALL_NS};
    return bench;
}

static inline size_t bench_job_count(const struct bench *bench)
{
    return bench->jobs.size / sizeof(struct job *);
}

static inline void bench_close(struct bench *bench)
{
    for (size_t i = 0; i < bench_job_count(bench); i++)
        job_free(((struct job **)(void *)bench->jobs.data)[i]);
    dispatcher_free(&bench->dispatcher);
    control_close(&bench->control);
    presets_free(&bench->presets);
    for (size_t i = 0; i < BENCH_SENDERS; i++)
        buffer_free(&bench->replies[i]);
    buffer_free(&bench->jobs);
    buffer_free(&bench->samples);
    free(bench->last_read);
    free(bench);
}

/* Runs the calls that are due, as the daemon does each time that it wakes. No time passes. */
static inline void bench_run(struct bench *bench)
{
    const struct timebase timebase = {
        .line = {0, BENCH_MONOTONIC_NS, 1e9 / (double)BENCH_RATE},
        .last_frame = UINT64_MAX,
        .now_ns = bench->now.monotonic_ns,
        .lead_ns = BENCH_LEAD_MS * NS_PER_MS,
    };

    bench->control.synth.link.seconds = (double)timebase.now_ns / NS_PER_SECOND;
    bench->due_ns = dispatcher_run(&bench->dispatcher, &timebase);
}

/* Lets time pass, while the engine renders and the dispatcher runs once a millisecond. */
static inline void bench_advance(struct bench *bench, uint32_t ms)
{
    for (uint32_t i = 0; i < ms; i++) {
        float samples[BENCH_FRAMES_PER_MS];

        engine_process(bench->control.synth.link.engine, NULL, (float *[]){samples},
                       BENCH_FRAMES_PER_MS);
        buffer_append(&bench->samples, samples, sizeof samples);
        bench->now.monotonic_ns += NS_PER_MS;
        bench->now.wall_ns += NS_PER_MS;
        bench_run(bench);
    }
}

/* Lets every job read or write its files now, and leaves it unfinished. */
static inline void bench_work_jobs(struct bench *bench)
{
    while (bench->worked < bench_job_count(bench))
        job_work(((struct job **)(void *)bench->jobs.data)[bench->worked++]);
}

/* Does the work of an unfinished job, where 0 is the oldest, and hands it to the dispatcher. */
static inline void bench_finish_job(struct bench *bench, size_t index)
{
    assert_true(index < bench_job_count(bench));

    struct job **jobs = (void *)bench->jobs.data;
    struct job *job = jobs[index];

    bench->jobs.size -= sizeof(struct job *);
    memmove(jobs + index, jobs + index + 1, bench->jobs.size - index * sizeof(struct job *));
    if (index < bench->worked)
        bench->worked--;
    else
        job_work(job);
    dispatcher_finish(&bench->dispatcher, job);
    bench_run(bench);
}

static inline void bench_finish_all_jobs(struct bench *bench)
{
    while (bench_job_count(bench) > 0)
        bench_finish_job(bench, 0);
}

/* Returns the timetag of a time, rounded up so that it converts back to the same nanosecond. */
static inline uint64_t bench_timetag(double ms)
{
    const uint64_t ns = (uint64_t)(BENCH_WALL_NS + llround(ms * NS_PER_MS));
    const uint64_t second = NS_PER_SECOND;

    return (ns / second + UINT64_C(2208988800)) << 32 | ((ns % second << 32) + second - 1) / second;
}

/* Appends the message that `text` spells, up to a ';' or its end. */
static inline void bench_encode(struct buffer *packet, const char *text)
{
    char *copy = strndup(text, strcspn(text, ";"));
    char *rest = copy;
    struct arg args[16];
    struct message message = {strsep(&rest, " "), args, 0};

    while (rest && message.count < COUNT_OF(args))
        args[message.count++] = arg_from_word(strsep(&rest, " "));
    assert_null(rest);
    message_encode(&message, packet);
    free(copy);
}

/* Returns the message that `text` spells, with a blob as one more argument. */
static inline struct buffer bench_with_blob(const char *text, const void *bytes, size_t size)
{
    char *sized = format_text("%s %zu", text, size);
    struct buffer packet = {0};

    /* A blob starts with its size, so the last number becomes one when its type tag is changed. */
    bench_encode(&packet, sized);

    char *tags = (char *)packet.data + strcspn(text, " ") / 4 * 4 + 4;

    tags[strlen(tags) - 1] = 'b';
    buffer_append(&packet, bytes, size);
    buffer_append(&packet, (uint8_t[3]){0}, -size % 4);
    free(sized);
    return packet;
}

/* Appends a message or a bundle to a bundle, and frees it. */
static inline void bench_nest(struct buffer *bundle, struct buffer element)
{
    uint8_t size[4];

    write_be32(size, (uint32_t)element.size);
    buffer_append(bundle, size, sizeof size);
    buffer_append(bundle, element.data, element.size);
    buffer_free(&element);
}

/* Returns a bundle that holds the messages `times` over. */
static inline struct buffer bench_bundle(uint64_t timetag, const char *messages, size_t times)
{
    uint8_t header[16] = "#bundle";
    struct buffer bundle = {0};

    write_be32(header + 8, (uint32_t)(timetag >> 32));
    write_be32(header + 12, (uint32_t)timetag);
    buffer_append(&bundle, header, sizeof header);
    for (size_t i = 0; i < times; i++) {
        for (const char *text = messages; *text; text += strspn(text, "; ")) {
            struct buffer element = {0};

            bench_encode(&element, text);
            bench_nest(&bundle, element);
            text += strcspn(text, ";");
        }
    }
    return bundle;
}

/* Hands a packet to the dispatcher, frees it, and runs what is due. */
static inline void bench_send_packet(struct bench *bench, uint8_t sender, struct buffer packet)
{
    assert_true(sender < BENCH_SENDERS);

    struct peer peer = {1, {sender}, bench->hosts[sender]};

    if (bench->is_script[sender])
        write_be32(peer.bytes + 1, ++bench->sockets);
    dispatcher_receive(&bench->dispatcher, &peer, packet.data, packet.size, bench->now);
    buffer_free(&packet);
    bench_run(bench);
}

/* Sends one message by itself, or several as an untimed bundle. */
static inline void bench_send(struct bench *bench, uint8_t sender, const char *messages)
{
    struct buffer packet = {0};

    if (strchr(messages, ';'))
        packet = bench_bundle(TIMETAG_NOW, messages, 1);
    else
        bench_encode(&packet, messages);
    bench_send_packet(bench, sender, packet);
}

static inline void bench_send_at(struct bench *bench, uint8_t sender, double ms,
                                 const char *messages)
{
    bench_send_packet(bench, sender, bench_bundle(bench_timetag(ms), messages, 1));
}

/* Starts a track load that will succeed, by uploading a minute of one steady partial. */
static inline void bench_upload(struct bench *bench, uint8_t sender, uint32_t slot)
{
    static const char file[] = "par-text-partials-format\npoint-type time frequency amplitude\n"
                               "partials-count 1\npartials-data\n0 2 0 60\n0 440 0.5 60 440 0.5\n";
    const size_t size = sizeof file - 1;
    char *text = format_text("/track/upload %u 0 %zu", slot, size);
    const struct buffer packet = bench_with_blob(text, file, size);

    free(text);
    bench_send_packet(bench, sender, packet);
}

/* Sends enough packets that the sender no longer counts as a possible script. */
static inline void bench_establish(struct bench *bench, uint8_t sender)
{
    for (int i = 0; i <= SCRIPT_PACKETS; i++)
        bench_send(bench, sender, "/unsubscribe");
    bench->control.counters.applied -= SCRIPT_PACKETS + 1;
}

/* Returns the sender's new replies, one on each line. The text lasts until the next call. */
static inline const char *bench_replies(struct bench *bench, uint8_t sender)
{
    buffer_append(&bench->replies[sender], "", 1);
    free(bench->last_read);
    bench->last_read = duplicate_text((const char *)bench->replies[sender].data);
    buffer_free(&bench->replies[sender]);
    return bench->last_read;
}

/* Returns whether the sender's new replies are just one /fail, for this address and cause. */
static inline bool bench_was_refused(struct bench *bench, uint8_t sender, const char *address,
                                     const char *part_of_cause)
{
    const char *replies = bench_replies(bench, sender);
    const char *rest = replies;
    const bool was = text_skip(&rest, "/fail ") && text_skip(&rest, address) && *rest == ' ' &&
                     strstr(rest, part_of_cause) && strchr(rest, '\n')[1] == '\0';

    if (!was)
        print_error("The replies were:\n%s", replies);
    return was;
}

/* Returns the amplitude that the calls so far have given a row, whether or not it sounds yet. */
static inline double bench_amp(const struct bench *bench, uint32_t row)
{
    return bench->control.synth.rows.values[row].amp;
}

/* Holds the first rows at their crest, so that each sample is the sum of their amplitudes. */
static inline void bench_hold_rows(struct bench *bench)
{
    bench_send(bench, 0, "/bank/phase 0 0.25 0.25 0.25 0.25");
    bench->control.counters = (struct counters){0};
}

static inline float bench_sample(const struct bench *bench, size_t frame)
{
    assert_true(frame < bench->samples.size / sizeof(float));
    return ((const float *)(const void *)bench->samples.data)[frame];
}

/* Defines a test that is given an open bench. */
#define BENCH_TEST(name)                                                                           \
    static void name##_body(struct bench *bench);                                                  \
    TEST(name)                                                                                     \
    {                                                                                              \
        struct bench *bench = bench_open();                                                        \
                                                                                                   \
        name##_body(bench);                                                                        \
        bench_close(bench);                                                                        \
    }                                                                                              \
    static void name##_body(struct bench *bench)
