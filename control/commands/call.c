/* Checks a message against its command, and packs it into a call. */
#include <float.h>
#include <stdlib.h>

#include "control/base/bytes.h"
#include "control/base/file_name.h"
#include "control/commands/values.h"
#include "control/synth/midi_parser.h"

enum {
    RUN = 64 /* the values of a blob that are checked together, in loops that vectorise */
};

/*
 * A call that is being built. `numbers` starts with room for the struct call itself, and `texts` is
 * appended to it at the end.
 */
struct packer {
    const struct command *command;
    const struct settings *settings;
    struct buffer numbers, texts;
};

static const struct {
    bool is_whole, is_text;
} kinds[] = {
    [PARAMETER_NUMBER] = {.is_whole = false}, [PARAMETER_LEVEL] = {.is_whole = false},
    [PARAMETER_WHOLE] = {.is_whole = true},   [PARAMETER_ROW] = {.is_whole = true},
    [PARAMETER_OUTPUT] = {.is_whole = true},  [PARAMETER_BYTE] = {.is_whole = true},
    [PARAMETER_TEXT] = {.is_text = true},     [PARAMETER_NAME] = {.is_text = true},
    [PARAMETER_WORDS] = {.is_text = true},    [PARAMETER_BLOB] = {.is_text = true},
};

_Static_assert(COUNT_OF(kinds) == PARAMETER_KINDS, "each kind of parameter needs an entry");

bool parameter_is_text(const struct parameter *parameter)
{
    return kinds[parameter->kind].is_text;
}

static size_t packed_count(const struct packer *packer)
{
    return (packer->numbers.size - sizeof(struct call)) / sizeof(double);
}

static const struct parameter *next_parameter(const struct packer *packer)
{
    return command_parameter_at(packer->command, packed_count(packer));
}

static void push(struct packer *packer, double number)
{
    struct buffer *numbers = &packer->numbers;

    if (numbers->size + sizeof number > numbers->capacity)
        numbers->data = grow(numbers->data, &numbers->capacity, numbers->size + sizeof number, 1);
    memcpy(numbers->data + numbers->size, &number, sizeof number);
    numbers->size += sizeof number;
}

static bool is_open_ended(const struct command *command)
{
    const size_t count = command_parameter_count(command);

    return command->list || (count > 0 && command->parameters[count - 1]->kind == PARAMETER_WORDS);
}

bool command_check_count(const struct command *command, size_t given, struct error *error)
{
    const size_t count = command_parameter_count(command);
    const bool too_few = given + command->optional + command->list < count;
    char usage[128];

    if (!too_few && (given <= count || is_open_ended(command)))
        return true;
    return fail(error, "too %s arguments (%zu); expected %s", too_few ? "few" : "many", given,
                command_usage(command, usage, sizeof usage));
}

static struct range range_of(const struct packer *packer, const struct parameter *parameter)
{
    if (parameter->kind == PARAMETER_ROW)
        return (struct range){parameter->low, packer->settings->bank_size - 1};
    if (parameter->kind == PARAMETER_OUTPUT)
        return (struct range){parameter->low, packer->settings->channels - 1};
    if (parameter->kind == PARAMETER_LEVEL && settings_are_fixed(packer->settings))
        return (struct range){-(double)FIXED_LIMIT, (double)FIXED_LIMIT};
    return (struct range){parameter->low, parameter->high};
}

static bool pack_number(struct packer *packer, const struct parameter *parameter, double number,
                        struct error *error)
{
    const struct range range = range_of(packer, parameter);

    if (!number_check(number, range.low, range.high, kinds[parameter->kind].is_whole, error))
        return false;
    push(packer, number);
    return true;
}

/* Converts runs of RUN big-endian floats. Returns how many runs come before a value out of range.
 */
WIDEST_VECTORS static size_t convert_runs(double *restrict numbers, const uint8_t *restrict bytes,
                                          size_t runs, const double *restrict low,
                                          const double *restrict high)
{
    for (size_t run = 0; run < runs; run++, numbers += RUN, bytes += 4 * RUN) {
        int64_t fitting = 0;

        for (size_t i = 0; i < RUN; i++) {
            uint32_t bits;
            float value;

            memcpy(&bits, bytes + 4 * i, sizeof bits);
            bits = __builtin_bswap32(bits);
            memcpy(&value, &bits, sizeof value);
            numbers[i] = value;
        }
        for (size_t i = 0; i < RUN; i++)
            fitting += (numbers[i] >= low[i]) & (numbers[i] <= high[i]);
        if (fitting != RUN)
            return run;
    }
    return runs;
}

/*
 * Packs most of a long blob quickly, and returns how many bytes that was. It stops short of a bad
 * value, so that the caller finds it and names it.
 */
static size_t pack_runs(struct packer *packer, const struct arg *blob)
{
    const size_t runs = blob->size / 4 / RUN, list = packer->command->list;
    struct buffer *numbers = &packer->numbers;
    double low[RUN], high[RUN];

    if (runs == 0 || RUN % list != 0)
        return 0;
    for (size_t i = 0; i < list; i++) {
        const struct parameter *parameter =
            command_parameter_at(packer->command, packed_count(packer) + i);
        const struct range range = range_of(packer, parameter);

        if (kinds[parameter->kind].is_whole || kinds[parameter->kind].is_text)
            return 0;
        for (size_t k = i; k < RUN; k += list) {
            low[k] = MAX(range.low, -FLT_MAX);
            high[k] = MIN(range.high, FLT_MAX);
        }
    }
    numbers->data =
        grow(numbers->data, &numbers->capacity, numbers->size + blob->size / 4 * sizeof(double), 1);

    const size_t count =
        RUN * convert_runs((void *)(numbers->data + numbers->size), blob->bytes, runs, low, high);

    numbers->size += count * sizeof(double);
    return 4 * count;
}

/*
 * Tells raw MIDI bytes from a blob of float32. A float32 from 0 to 255 that is a whole number
 * starts with the byte 0x00, or with one from 0x3F to 0x43.
 */
static bool is_raw_midi(const struct packer *packer, const struct arg *blob)
{
    return packed_count(packer) > 0 || blob->size % 4 != 0 ||
           (blob->size > 0 && blob->bytes[0] != 0 &&
            (blob->bytes[0] < 0x3F || blob->bytes[0] > 0x43));
}

static bool pack_blob(struct packer *packer, const struct parameter *parameter,
                      const struct arg *blob, struct error *error)
{
    const bool raw = parameter->kind == PARAMETER_BYTE && is_raw_midi(packer, blob);

    if (!raw && blob->size % 4 != 0)
        return fail(error, "a blob of %u bytes is not a whole number of float32", blob->size);
    for (size_t at = raw ? 0 : pack_runs(packer, blob); at < blob->size; at += raw ? 1 : 4) {
        if (!pack_number(packer, parameter, raw ? blob->bytes[at] : read_be_float(blob->bytes + at),
                         error))
            return false;
        if (packer->command->list > 1)
            parameter = next_parameter(packer);
    }
    return true;
}

static enum unit unit_of(const struct packer *packer, const struct parameter *parameter)
{
    return parameter->unit_for && packer->texts.data
               ? parameter->unit_for((const char *)packer->texts.data)
               : parameter->unit;
}

static bool pack_numeric(struct packer *packer, const struct parameter *parameter,
                         const struct arg *arg, bool in_list, struct error *error)
{
    double number;

    if (arg->type == ARG_BLOB && in_list)
        return pack_blob(packer, parameter, arg, error);
    if (arg->type == ARG_MIDI && parameter->kind == PARAMETER_BYTE) {
        for (size_t i = 1; i <= midi_message_size(arg->bytes[1]); i++) /* byte 0 is the MIDI port */
            pack_number(packer, parameter, arg->bytes[i], error);
        return true;
    }
    if (arg_to_number(arg, &number))
        return pack_number(packer, parameter, number, error);
    if (arg->type == ARG_TEXT)
        return unit_parse(unit_of(packer, parameter), arg->text, &number, error) &&
               pack_number(packer, parameter, number, error);
    return fail(error, "expected a number, not %s",
                arg->type == ARG_PRESS ? "nil or an impulse" : "bytes");
}

static bool pack_bytes(struct packer *packer, const struct arg *arg, struct error *error)
{
    const double offset = (double)packer->texts.size;

    if (arg->type != ARG_BLOB)
        return fail(error, "expected a blob");
    push(packer, offset);
    buffer_append(&packer->texts, arg->bytes, arg->size);
    return true;
}

/* Packs a text, or a number as it was spelled. With `joined`, it extends the previous text. */
static bool pack_text(struct packer *packer, const struct parameter *parameter,
                      const struct arg *arg, bool joined, struct error *error)
{
    const double offset = (double)packer->texts.size;
    char room[NUMBER_SIZE];

    if (parameter->kind == PARAMETER_BLOB)
        return pack_bytes(packer, arg, error);
    if (arg->type == ARG_BLOB || arg->type == ARG_MIDI || arg->type == ARG_PRESS)
        return fail(error, "expected text or a number, not %s",
                    arg->type == ARG_PRESS ? "nil or an impulse" : "bytes");

    const char *text = arg->text ? arg->text : text_from_number(room, arg->number);

    if (parameter->kind == PARAMETER_NAME && !library_check_name(text, error))
        return false;
    if (packer->texts.size + strlen(text) >= FIELD_TEXT_SIZE)
        return fail(error, "longer than the limit of %d bytes", FIELD_TEXT_SIZE - 1);
    if (joined && packer->texts.data)
        packer->texts.data[packer->texts.size - 1] = ' ';
    else
        push(packer, offset);
    buffer_append(&packer->texts, text, strlen(text) + 1);
    return true;
}

/* A fader sends fractions, also for a key that is a whole number, a choice or a switch. */
static struct arg fit_to_key(const struct packer *packer, const struct parameter *parameter,
                             struct arg arg)
{
    struct error unused;

    if (!parameter->keys || !packer->texts.data)
        return arg;

    const struct field *field =
        field_find(parameter->keys(), (const char *)packer->texts.data, &unused);

    return field && (field->type != FIELD_NUMBER || field->is_whole) ? arg_rounded(arg) : arg;
}

static bool pack(struct packer *packer, const struct message *message, struct error *error)
{
    const struct command *command = packer->command;
    const size_t count = command_parameter_count(command);
    const size_t list_start = count - command->list;

    for (size_t i = 0; i < message->count; i++) {
        const struct parameter *parameter =
            command->list > 1 ? next_parameter(packer) : command->parameters[MIN(i, count - 1)];
        const bool in_list = command->list > 0 && i >= list_start;
        const struct arg arg = fit_to_key(packer, parameter, message->args[i]);

        if (parameter_is_text(parameter) ? pack_text(packer, parameter, &arg, i >= count, error)
                                         : pack_numeric(packer, parameter, &arg, in_list, error))
            continue;
        if (in_list)
            return fail_at(error, "%s %zu of the list", next_parameter(packer)->name,
                           (packed_count(packer) - list_start) / command->list + 1);
        return fail_at(error, "%s", parameter->name);
    }
    return true;
}

bool command_check_rows(const struct settings *settings, double first, double count,
                        struct error *error)
{
    return first + count <= settings->bank_size ||
           fail(error, "%.0f rows from row %.0f are out of range (bank.size is %u)", count, first,
                settings->bank_size);
}

/* A list that follows a row has one entry for each row from there on, and must end in the bank. */
static bool check_list(const struct call *call, const struct settings *settings,
                       struct error *error)
{
    const struct command *command = call->command;
    const size_t numbers = call->count + command->list - command_parameter_count(command);
    const size_t entries = numbers / command->list;

    if (numbers % command->list != 0)
        return fail(error, "the list ends without its last %s",
                    command_parameter_at(command, call->count)->name);
    return command->parameters[0]->kind != PARAMETER_ROW ||
           command_check_rows(settings, call->numbers[0], (double)entries, error);
}

static bool check_call(const struct call *call, const struct settings *settings,
                       struct error *error)
{
    const struct command *command = call->command;

    if (command->not_fixed && settings_are_fixed(settings))
        return fail(error, NOT_FIXED);
    if (command->list > 0 && !check_list(call, settings, error))
        return false;
    return !command->check || command->check(settings, call, error);
}

struct call *call_create(const struct message *message, const struct settings *settings,
                         struct error *error)
{
    const struct command *command = command_named(message->address);

    if (message->count > 0 && message->args->type == ARG_UNKNOWN) {
        error_set(error, "argument %.0f has the unsupported type '%c'", message->args->number,
                  (char)message->args->size);
        return NULL;
    }
    if (!command && value_group_owns(message->address))
        return value_call_create(message, settings, error);
    if (!command)
        command = command_find(message->address, error);
    return command ? call_create_for(command, message, settings, error) : NULL;
}

static struct call *build(const struct command *command, const struct message *message,
                          const struct settings *settings, struct error *error)
{
    struct packer packer = {command, settings, .numbers.size = sizeof(struct call)};

    if (!command_check_count(command, message->count, error))
        return NULL;
    packer.numbers.data = grow(NULL, &packer.numbers.capacity,
                               sizeof(struct call) + message->count * sizeof(double), 1);

    const bool packed = pack(&packer, message, error);
    const size_t count = packed_count(&packer);

    if (packer.texts.data) {
        buffer_append(&packer.numbers, packer.texts.data, packer.texts.size);
        buffer_free(&packer.texts);
    }
    struct call *call = (void *)packer.numbers.data;

    *call = (struct call){command, (uint32_t)packer.numbers.size, (uint32_t)count};
    if (packed && check_call(call, settings, error))
        return call;
    free(call);
    return NULL;
}

static const struct command button_release = {.address = ""};

bool call_is_button_release(const struct call *call)
{
    return call->command == &button_release;
}

/* A button adds 1, true, an impulse or nil when it is pressed, and 0 or false when it is let go. */
struct call *call_create_for(const struct command *command, const struct message *message,
                             const struct settings *settings, struct error *error)
{
    if (message->count == 0)
        return build(command, message, settings, error);

    const size_t others = message->count - 1, count = command_parameter_count(command);
    const struct arg *last = &message->args[others];
    double number = -1;
    const bool is_extra =
        others == count && !is_open_ended(command) && arg_to_number(last, &number);

    if (is_extra && number == 0)
        return duplicate(&(struct call){&button_release, sizeof(struct call), 0},
                         sizeof(struct call));
    if ((is_extra && number == 1) ||
        (last->type == ARG_PRESS && others + command->optional >= count))
        return build(command, &(struct message){message->address, message->args, others}, settings,
                     error);
    return build(command, message, settings, error);
}

double call_argument(const struct call *call, enum parameter_role role, double otherwise)
{
    const size_t count = command_parameter_count(call->command);

    for (size_t i = 0; i < count && i < call->count; i++)
        if (call->command->parameters[i]->role == role)
            return call->numbers[i];
    return otherwise;
}

double call_duration(const struct call *call, double smoothing)
{
    return call_argument(call, ROLE_DURATION,
                         call->command->effect == EFFECT_SMOOTHED ? smoothing : 0);
}
