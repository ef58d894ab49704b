/* What two threads share. These earn their keep under ThreadSanitizer. */
#include "tests/unit/unit.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>

#include "control/model/settings.h"
#include "control/synth/rows.h"
#include "engine/shared/frame_clock.h"
#include "engine/shared/queue.h"

enum {
    ITEMS = 200000
};

static void *produce(void *queue)
{
    for (uint64_t i = 0; i < ITEMS; i++)
        while (!queue_push(queue, (uint64_t[]){i, ~i}))
            sched_yield();
    return NULL;
}

TEST(a_queue_keeps_order_across_the_wrap_of_its_indices)
{
    uint64_t slots[64][2];
    struct queue queue;
    uint64_t item[2];
    pthread_t producer;

    queue_init(&queue, slots, 64, sizeof item);
    queue.head = queue.tail = UINT32_MAX - 1000;
    pthread_create(&producer, NULL, produce, &queue);
    for (uint64_t i = 0; i < ITEMS; i++) {
        while (!queue_pop(&queue, item))
            sched_yield();
        assert_true(item[0] == i && item[1] == ~i);
    }
    pthread_join(producer, NULL);
    assert_false(queue_pop(&queue, item));
}

struct audio {
    struct engine *engine;
    struct frame_clock clock;
    _Atomic bool stop;
    float peak;
};

static void *play(void *data)
{
    struct audio *audio = data;
    float samples[100];

    while (!audio->stop) {
        const uint64_t frame = engine_stats(audio->engine).frame;

        frame_clock_tick(&audio->clock, frame, (int64_t)frame * 20000);
        engine_process(audio->engine, NULL, (float *[]){samples}, COUNT_OF(samples));
        for (size_t i = 0; i < COUNT_OF(samples); i++)
            audio->peak = fmaxf(audio->peak, fabsf(samples[i]));
        sched_yield();
    }
    return NULL;
}

/* Two rows that cancel are silent only if every batch acts whole and in order. */
TEST(batches_cross_whole_while_the_engine_runs)
{
    static struct settings settings;
    struct engine_config config;
    struct error error;
    struct engine_link link = {0};
    struct rows rows;
    pthread_t thread;
    uint64_t seed = 1;

    field_set_defaults(settings_table(), &settings);
    settings.channels = 1;
    assert_true(settings_engine_config(&settings, 50000, &config, &error));
    config.paced = true;
    link_attach(&link, engine_create(&config), &config);
    rows_init(&rows, &link, 0.001);

    struct audio audio = {.engine = link.engine, .clock.rate = 50000};

    pthread_create(&thread, NULL, play, &audio);
    while (link.reclaimed < 50000) {
        const double freq = 1000 + 900 * random_signed(&seed);
        const double amp = random_signed(&seed);
        struct frame_line line;

        if (link_has_room(&link)) {
            link_begin(&link, 0);
            rows_tune(&rows, 0, 2, (double[]){freq, freq});
            rows_set_amps(&rows, 0, 2, (double[]){amp, -amp});
            link_flush(&link);
        }
        link_reclaim(&link);
        if (frame_clock_read(&audio.clock, &line))
            assert_int_equal(line.time_ns, line.frame * 20000);
    }
    audio.stop = true;
    pthread_join(thread, NULL);
    assert_int_equal(engine_stats(link.engine).active, 2);
    assert_true(audio.peak < 1e-6);
    rows_free(&rows);
    link_detach(&link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_queue_keeps_order_across_the_wrap_of_its_indices),
        cmocka_unit_test(batches_cross_whole_while_the_engine_runs),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
