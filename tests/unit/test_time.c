#include "tests/unit/unit.h"

#include <math.h>
#include <stdlib.h>

#include "control/base/sleep.h"
#include "control/dispatch/schedule.h"
#include "control/osc/timetag.h"
#include "engine/shared/frame_clock.h"

/* Feeds a clock from a card that is 100 ppm fast. Returns the worst error of the last half. */
static double follow(struct frame_clock *clock, uint64_t from, uint64_t to, double lost_ns)
{
    const double frame_ns = 1e9 / 48004.8;
    uint64_t seed = from;
    double worst = 0;

    for (uint64_t frame = from; frame < to; frame += 128) {
        const double true_ns = lost_ns + (double)frame * frame_ns;
        const double delay_ns = 2e6 * pow(random_signed(&seed), 4);
        struct frame_line line;

        frame_clock_tick(clock, frame, llround(true_ns + delay_ns));
        assert_true(frame_clock_read(clock, &line));
        if (frame > (from + to) / 2)
            worst =
                fmax(worst, fabs((double)frame_line_at(&line, llround(true_ns)) - (double)frame));
    }
    return worst;
}

TEST(the_frame_clock_sees_through_jitter_drift_and_lost_time)
{
    struct frame_clock clock = {.rate = 48000};
    struct frame_line line;

    assert_false(frame_clock_read(&clock, &line));
    assert_true(follow(&clock, 0, 960000, 1e9) <= 1);
    assert_true(follow(&clock, 960000, 984064, 1e9 + 7e6) <= 1);
    frame_clock_disturb(&clock);
    assert_true(follow(&clock, 984064, 1008000, 1e9 + 7.3e6) <= 1);
}

TEST(timetags_cross_2036_and_small_ones_are_past)
{
    const int64_t wrap_seconds = INT64_C(2085978496);
    const struct instant before = {50 * NS_PER_SECOND, (wrap_seconds - 1) * NS_PER_SECOND};
    const struct instant after = {50 * NS_PER_SECOND, (wrap_seconds + 1) * NS_PER_SECOND};
    const struct instant earlier = {50 * NS_PER_SECOND, INT64_C(1700000000) * NS_PER_SECOND};

    assert_int_equal(timetag_to_ns(UINT64_C(5) << 31, before), 53500 * NS_PER_MS);
    assert_int_equal(timetag_to_ns((uint64_t)UINT32_MAX << 32, after), 48 * NS_PER_SECOND);
    assert_true(timetag_to_ns(UINT64_C(3) << 32, earlier) < 0);
}

TEST(a_schedule_is_ordered_and_stable_before_and_after_a_drop)
{
    struct schedule schedule = {0};
    struct scheduled_call last = {0};
    uint64_t seed = 1;

    for (uint64_t i = 0; i < 3000; i++) {
        const struct scheduled_call scheduled = {
            .time_ns = random_below(&seed, 50),
            .packet = 1 + i % 3,
            .call = duplicate(&(struct call){.size = 10}, sizeof(struct call)),
        };

        schedule_add(&schedule, scheduled);
    }
    assert_int_equal(schedule_drop(&schedule, 2), 2000);
    assert_int_equal(schedule.bytes, 10000);
    while (schedule_first(&schedule)) {
        const struct scheduled_call next = schedule_take(&schedule);

        assert_int_equal(next.packet, 2);
        assert_true(next.time_ns > last.time_ns ||
                    (next.time_ns == last.time_ns && next.order > last.order));
        last = next;
        free(next.call);
    }
    schedule_free(&schedule);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_frame_clock_sees_through_jitter_drift_and_lost_time),
        cmocka_unit_test(timetags_cross_2036_and_small_ones_are_past),
        cmocka_unit_test(a_schedule_is_ordered_and_stable_before_and_after_a_drop),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
