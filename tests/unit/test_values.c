/* The registry of values, and the feed of changes: whatever can be set can be read and watched. */
#include "tests/unit/dispatch_bench.h"

enum {
    SETTER,
    WATCHER,
};

static const char *ask(struct bench *bench, const char *message)
{
    bench_replies(bench, SETTER);
    bench_send(bench, SETTER, message);
    return bench_replies(bench, SETTER);
}

static void subscribe(struct bench *bench)
{
    bench_send(bench, WATCHER, "/subscribe 60 0");
    assert_string_equal(bench_replies(bench, WATCHER), "/subscribed 60\n");
}

/* Returns what the subscriber hears from the next comparison. */
static const char *heard(struct bench *bench)
{
    bench_finish_all_jobs(bench);
    bench_advance(bench, 51);
    subscribers_serve(&bench->control);
    return bench_replies(bench, WATCHER);
}

BENCH_TEST(whatever_can_be_set_can_be_read_and_watched)
{
    static const struct {
        const char *set, *get, *reply;
        bool is_revision;
    } cases[] = {
        /* clang-format off */
        {"/patch/set 2 filter.cutoff 800", "/patch/get 2 FILTER.cutoff", "/patch/value 2 filter.cutoff 800\n", false},
        {"/patch/set 2 patch.description Warm", "/patch/get 2 patch.description", "/patch/value 2 patch.description Warm\n", false},
        {"/patch/set 2 map.patch.pan cc20 0 1", "/patch/get 2 map.patch.pan", "/patch/value 2 map.patch.pan \"cc20 0 1\"\n", false},
        {"/patch/set 2 map.patch.pan key 0 1", "/patch/get 2 map.patch.pan", "/patch/value 2 map.patch.pan \"key 0 1\"\n", false},
        {"/patch/set 2 map.patch.pan none", "/patch/get 2 map.patch.pan", "/patch/value 2 map.patch.pan none\n", false},
        {"/patch/set 2 partials.3 3.5 0.25", "/patch/get 2 partials.3", "/patch/value 2 partials.3 \"3.5 0.25\"\n", true},
        {"/patch/set 2 partials.2 2 1", "/patch/get 2 partials.2", "/patch/value 2 partials.2 \"2 1\"\n", true},
        {"/patch/set 2 partials.3 none", "/patch/get 2 partials.3", "/patch/value 2 partials.3 none\n", true},
        {"/patch/set 2 target.1 2 1", "/patch/get 2 target.1", "/patch/value 2 target.1 \"2 1\"\n", true},
        {"/patch/set 2 layers.1 organ", "/patch/get 2 layers.1", "/patch/value 2 layers.1 organ\n", true},
        {"/patch/set 2 layers.1.patch.pan 0.5", "/patch/get 2 layers.1.patch.pan", "/patch/value 2 layers.1.patch.pan 0.5\n", false},
        {"/patch/set 3 instrument.file piano", "/patch/get 3 instrument.file", "/patch/value 3 instrument.file piano\n", true},
        {"/key/60/tuning 250", "/tuning/get C4", "/tuning/value 60 250\n", false},
        {"/track/set 3 loop on", "/track/get 3 loop", "/track/value 3 loop 1\n", false},
        {"/reverb/time 3", "/reverb/get time", "/reverb/value time 3\n", false},
        /* clang-format on */
    };

    subscribe(bench);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        bench_send(bench, SETTER, cases[i].set);

        const char *news = heard(bench);

        assert_int_equal(text_starts_with(news, "/patch/changed "), cases[i].is_revision);
        assert_string_equal(cases[i].is_revision ? strchr(news, '\n') + 1 : news, cases[i].reply);
        assert_string_equal(ask(bench, cases[i].get), cases[i].reply);
        assert_string_equal(heard(bench), "");
    }
}

BENCH_TEST(a_value_without_a_getter_of_its_own_is_read_by_its_address)
{
    static const char *const cases[][3] = {
        {"/bank/smoothing", "0.5", "/bank/value smoothing 0.5\n"},
        {"/output/gain", "0.25", "/output/value gain 0.25\n"},
        {"/channel/4/output", "0", "/output/channel.value 4 0\n"},
        {"/row/200/amp", "0.125", ""},
    };
    char message[64], reply[64];

    subscribe(bench);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        snprintf(message, sizeof message, "%s %s", cases[i][0], cases[i][1]);
        bench_send(bench, SETTER, message);
        assert_string_equal(heard(bench), cases[i][2]);
        snprintf(message, sizeof message, "/value/get %s", cases[i][0]);
        snprintf(reply, sizeof reply, "/value %s %s\n", cases[i][0], cases[i][1]);
        assert_string_equal(ask(bench, message), reply);
    }
}

BENCH_TEST(what_is_no_value_is_refused)
{
    static const char *const cases[][2] = {
        {"/patch/get 1 filter.cutof", "did you mean 'filter.cutoff'"},
        {"/patch/get 1 map.filter.cutof", "did you mean 'filter.cutoff'"},
        {"/patch/get 1 load", "unknown key"},
        {"/track/get 0 play", "unknown key"},
        {"/track/get 0 gian", "did you mean 'gain'"},
        {"/reverb/get tim", "did you mean 'time'"},
        {"/value/get /channel/17/output", "out of range"},
        {"/value/get /row/256/amp", "out of range"},
        {"/value/get /slot/0/play", "a button"},
        {"/value/get /slot/0/gian", "did you mean 'gain'"},
        {"/value/get /panic", "unknown address"},
        {"/slot/0/duration 1", "only be read"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *reply = ask(bench, cases[i][0]);

        assert_string_equal(
            text_starts_with(reply, "/fail") && strstr(reply, cases[i][1]) ? "" : reply, "");
        assert_true(*reply);
    }
}

BENCH_TEST(a_learned_map_is_told)
{
    subscribe(bench);
    bench_send(bench, SETTER, "/patch/learn 1 patch.pan; /midi 176 70 10");
    assert_non_null(strstr(heard(bench), "/patch/value 1 map.patch.pan \"cc70 -1 1\"\n"));
}

BENCH_TEST(thousands_of_lines_do_not_flood_a_subscriber)
{
    char message[64];

    subscribe(bench);
    for (int number = 1; number <= 4096; number++) {
        snprintf(message, sizeof message, "/patch/set 1 partials.%d %d 0.5", number, number);
        bench_send(bench, SETTER, message);
    }
    assert_int_equal(text_count(heard(bench), '\n'), 1 + 64);
    bench_send(bench, SETTER, "/patch/set 1 partials.4000 none");
    assert_string_equal(heard(bench), "/patch/changed 1\n/patch/value 1 partials.4000 none\n");
    bench_send(bench, SETTER, "/patch/load 1 organ");
    assert_string_equal(heard(bench), "/patch/changed 1\n");
}

BENCH_TEST(nothing_is_compared_or_kept_while_nobody_watches)
{
    subscribe(bench);
    bench_send(bench, WATCHER, "/unsubscribe");
    assert_true(isinf(subscribers_serve(&bench->control)));
    assert_null(bench->control.subscribers.feed.readings);
    assert_null(bench->control.subscribers.feed.patches[0].patch);
}

BENCH_TEST(help_lists_the_values_that_are_asked_for)
{
    assert_string_equal(ask(bench, "/help /channel/2/filter/cut*"),
                        "/help.reply /channel/2/filter/cutoff \"/channel/2/filter/cutoff value\" "
                        "\"Hz, at middle C\"\n/done /help\n");
    assert_non_null(strstr(ask(bench, "/help /slot/0/play"), "/slot/0/play /slot/0/play Play"));
    assert_null(strstr(ask(bench, "/help /reverb/*"), "/reverb/time"));
    assert_true(text_starts_with(ask(bench, "/help /channel/2/nothing"), "/fail"));
}

TEST(every_key_has_help_and_a_useful_range_within_its_limits)
{
    struct value value;

    for (const struct value_group *group = value_groups; group->name; group++) {
        assert_true(group->size <= sizeof(union any_reading));
        for (size_t k = 0; (value = value_at(group, group->first, k)).name; k++) {
            const struct field *field = value.key.field;
            const struct range useful = field_useful_range(field);
            const bool fits = field->type == FIELD_TEXT ||
                              (field->low <= useful.low && useful.low < useful.high &&
                               useful.high <= field_high(field));

            assert_true(field->unit == UNIT_NONE || unit_names[field->unit].example);
            assert_string_equal(fits && field->help && *field->help ? "" : value.name, "");
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(whatever_can_be_set_can_be_read_and_watched),
        cmocka_unit_test(a_value_without_a_getter_of_its_own_is_read_by_its_address),
        cmocka_unit_test(what_is_no_value_is_refused),
        cmocka_unit_test(a_learned_map_is_told),
        cmocka_unit_test(thousands_of_lines_do_not_flood_a_subscriber),
        cmocka_unit_test(nothing_is_compared_or_kept_while_nobody_watches),
        cmocka_unit_test(help_lists_the_values_that_are_asked_for),
        cmocka_unit_test(every_key_has_help_and_a_useful_range_within_its_limits),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
