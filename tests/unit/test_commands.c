/* What the command table says about each command, checked against what the command does. */
#include "tests/unit/dispatch_bench.h"

#include "control/model/step_calculator.h"

static struct call *call_of(const struct bench *bench, const struct command *command,
                            const char *text, struct error *error)
{
    struct buffer packet = {0};
    struct decoder decoder = {0};
    struct message message;

    bench_encode(&packet, text);
    assert_true(message_decode(&decoder, packet.data, packet.size, &message, error));

    struct call *call = command ? call_create_for(command, &message, &bench->settings, error)
                                : call_create(&message, &bench->settings, error);

    decoder_free(&decoder);
    buffer_free(&packet);
    return call;
}

BENCH_TEST(a_call_lasts_as_long_as_the_ramp_that_it_sends_to_the_engine)
{
    static const char *const messages[] = {
        "/bank/set 0 440 1", "/bank/amp 0 0.5", "/bank/harmonics 0 100 1 1",
        "/bank/pan 0 1",     "/bank/out 0 0",   "/bank/glide 0 200 1 0.5",
        "/bank/phase 0 0.5", "/bank/reset 0 1", "/bank/get 0",
        "/output/gain 0.5",  "/bank/clear",
    };
    struct engine_link *link = &bench->control.synth.link;
    struct error error;

    bench_send(bench, 0, "/bank/smoothing 0.25");
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        struct call *call = call_of(bench, NULL, messages[i], &error);

        link->busy_until = 0;
        bench_send(bench, 0, messages[i]);
        assert_int_equal(link_frames(link, call_duration(call, 0.25)), link->busy_until);
        free(call);
    }
}

BENCH_TEST(a_note_starts_on_the_channel_that_the_table_points_to)
{
    static const char *const messages[] = {"/note/on 3 60 100", "/voice/on 7 5 440 1"};
    struct error error;

    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        struct call *call = call_of(bench, NULL, messages[i], &error);
        char *expected =
            format_text("/voice/list.reply %.0f ", call_argument(call, ROLE_CHANNEL, 0));

        assert_int_equal(call->command->effect, EFFECT_STARTS_NOTE);
        bench_send(bench, 0, "/panic");
        bench_advance(bench, 100);
        bench_send(bench, 0, messages[i]);
        bench_send(bench, 0, "/voice/list");
        assert_non_null(strstr(bench_replies(bench, 0), expected));
        free(expected);
        free(call);
    }
}

BENCH_TEST(queries_are_answered_at_the_address_in_the_table)
{
    static const char *const messages[] = {
        "/bank/get 0",
        "/status",
        "/sync 1",
        "/meters",
        "/spectrum 2",
        "/voice/list",
        "/midi/sources",
        "/output/connections",
        "/patch/names",
        "/errors",
        "/library/list patch",
        "/patch/describe 1",
        "/help",
        "/subscribe",
        "/patch/get 1 patch.gain",
        "/track/get 0 gain",
    };
    struct error error;

    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        struct call *call = call_of(bench, NULL, messages[i], &error);

        bench_send(bench, 0, messages[i]);
        if (bench_job_count(bench) > 0)
            bench_finish_job(bench, 0);
        bench_advance(bench, 1);

        const char *replies = bench_replies(bench, 0);

        assert_true(text_skip(&replies, call->command->reply));
        assert_int_equal(strstr(replies, "\n/done ") != NULL, call->command->many_replies);
        free(call);
    }
}

static const struct parameter first = {"first", .kind = PARAMETER_ROW};
static const struct parameter seconds = {"seconds", .high = 10, .role = ROLE_DURATION};
static const struct parameter freq = {"freq", .high = MAX_FREQ_HZ};
static const struct parameter amp = {"amp", .high = 1};
static const struct command pairs = {"/pairs", NULL, {&first, &seconds, &freq, &amp}, .list = 2};

BENCH_TEST(a_table_entry_is_enough_for_a_list_of_pairs_with_a_duration)
{
    static const char *const refused[][2] = {
        {"/pairs 0", "expected /pairs first seconds freq amp..."},
        {"/pairs 0 2 440 1 880", "without its last amp"},
        {"/pairs 0 2 440 1 880 3", "amp 2 of the list"},
        {"/pairs 255 2 440 1 880 1", "2 rows from row 255"},
    };
    struct error error;
    struct call *call = call_of(bench, &pairs, "/pairs 254 2 440 1 880 0.5", &error);

    assert_true(call && call->count == 6 && call_duration(call, 0.25) == 2);
    free(call);
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        assert_null(call_of(bench, &pairs, refused[i][0], &error));
        assert_non_null(strstr(error.text, refused[i][1]));
    }
}

BENCH_TEST(a_blob_of_pairs_is_checked_pair_by_pair)
{
    /* These are 440, 1, 440 and 2, as big-endian float32. */
    static const uint8_t bytes[16] = {0x43, 0xDC, 0, 0, 0x3F, 0x80, 0, 0, 0x43, 0xDC, 0, 0, 0x40};
    struct arg args[] = {arg_int(0), arg_int(1), {ARG_BLOB, 8, .bytes = bytes}};
    const struct message message = {pairs.address, args, COUNT_OF(args)};
    struct error error;
    struct call *call = call_create_for(&pairs, &message, &bench->settings, &error);

    assert_true(call && call->count == 4 && call->numbers[2] == 440 && call->numbers[3] == 1);
    free(call);
    args[2].size = sizeof bytes;
    assert_null(call_create_for(&pairs, &message, &bench->settings, &error));
    assert_non_null(strstr(error.text, "amp 2 of the list"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_call_lasts_as_long_as_the_ramp_that_it_sends_to_the_engine),
        cmocka_unit_test(a_note_starts_on_the_channel_that_the_table_points_to),
        cmocka_unit_test(queries_are_answered_at_the_address_in_the_table),
        cmocka_unit_test(a_table_entry_is_enough_for_a_list_of_pairs_with_a_duration),
        cmocka_unit_test(a_blob_of_pairs_is_checked_pair_by_pair),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
