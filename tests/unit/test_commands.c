/* What the command table says about each command, checked against what the command does. */
#include "tests/unit/dispatch_bench.h"

#include "control/model/step_calculator.h"
#include "control/state/state.h"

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
        const bool is_listing =
            strstr("/library/list /patch/describe /help", call->command->address);

        assert_true(text_skip(&replies, call->command->reply));
        assert_int_equal(strstr(replies, "\n/done ") != NULL, is_listing);
        free(call);
    }
}

/* Returns a message for the command, in which each number is 1 or the nearest that is allowed. */
static char *example_of(const struct command *command)
{
    struct buffer text = {0};

    buffer_print(&text, "%s", command->address);
    for (size_t i = 0; i < command_parameter_count(command); i++) {
        const struct parameter *parameter = command->parameters[i];

        if (parameter->kind == PARAMETER_NAME)
            buffer_print(&text, " organ");
        else if (i + command->optional >= command_parameter_count(command))
            break;
        else if (!parameter_is_text(parameter))
            buffer_print(&text, " %g", CLAMP(1, parameter->low, parameter->high));
        else if (i + 1 < MAX_PARAMETERS && command->parameters[i + 1] &&
                 command->parameters[i + 1]->keys)
            buffer_print(&text, " %s", command->parameters[i + 1]->keys().fields[0].key);
        else
            buffer_print(&text, " 1");
    }
    return buffer_take_text(&text);
}

static char *state_of(struct bench *bench)
{
    struct snapshot *snapshot = snapshot_capture(&bench->control.synth);
    struct buffer text = {0};

    state_format(snapshot, &text);
    snapshot_free(snapshot);
    return buffer_take_text(&text);
}

/* Runs the command, if its example is accepted, and returns whether it was. */
static bool try_example(const struct command *command)
{
    struct bench *bench = bench_open();
    char *text = example_of(command), *before = state_of(bench);
    struct error error;
    struct call *call = call_of(bench, NULL, text, &error);
    const bool is_accepted = call != NULL;

    bench_send(bench, 0, text);

    char *after = state_of(bench);
    const bool only_reads = command->touches == TOUCHES_NOTHING || command->reply;
    const bool is_true =
        (!only_reads || strcmp(before, after) == 0) &&
        (bench_job_count(bench) == 0 || (call && call_file_use(call) != USES_NO_FILE));

    if (!is_true)
        print_error("%s does more than its entry declares\n", text);
    assert_true(is_true);
    free(call);
    free(after);
    free(before);
    free(text);
    bench_close(bench);
    return is_accepted;
}

TEST(every_command_declares_what_it_touches_and_whether_it_uses_a_file)
{
    size_t count = 0, tried = 0;

    for (const struct command *command; (command = command_at(count)); count++) {
        if (command->touches == TOUCHES_UNDECLARED)
            print_error("%s does not declare what it touches\n", command->address);
        assert_int_not_equal(command->touches, TOUCHES_UNDECLARED);
        assert_int_equal(command->touches == TOUCHES_MIDI, command->effect == EFFECT_PLAYS_MIDI);
        for (size_t i = 0; i < command_parameter_count(command); i++)
            if (command->parameters[i]->kind == PARAMETER_NAME)
                assert_true(command->file != USES_NO_FILE || command->file_for);
        tried += try_example(command);
    }
    assert_true(tried > count * 3 / 4);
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
        cmocka_unit_test(every_command_declares_what_it_touches_and_whether_it_uses_a_file),
        cmocka_unit_test(a_table_entry_is_enough_for_a_list_of_pairs_with_a_duration),
        cmocka_unit_test(a_blob_of_pairs_is_checked_pair_by_pair),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
