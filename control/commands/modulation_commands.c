/* The /table/... commands, and the /bank/... commands for waveforms, buses and modulation. */
#include <stdlib.h>

#include "control/commands/control.h"

static void refuse(struct control *control, const struct call *call, const struct error *error)
{
    control_refuse(control, call->command->address, error->text);
}

static void run_table(struct control *control, const struct call *call)
{
    struct error error;

    for (uint32_t i = 1; i < call->count; i++) {
        if (call->numbers[i] >= 0 && !control->synth.tables.slots[(size_t)call->numbers[i]]) {
            error_set(&error, "slot %.0f is empty; fill it with /table/set or /table/load",
                      call->numbers[i]);
            refuse(control, call, &error);
            return;
        }
    }
    rows_set_tables(&control->synth.rows, (uint32_t)call->numbers[0], call->count - 1,
                    &call->numbers[1]);
}

static void run_bus(struct control *control, const struct call *call)
{
    struct error error;

    if (!rows_set_buses(&control->synth.rows, (uint32_t)call->numbers[0], call->count - 1,
                        &call->numbers[1], &error))
        refuse(control, call, &error);
}

static bool read_change(const struct call *call, struct mod_change *change, struct error *error)
{
    *change = (struct mod_change){.bus = (uint32_t)call->numbers[2], .depth = call->numbers[3]};
    if (!mod_kind_parse(call_text(call, 1), &change->kind, error))
        return false;

    const double limit = mod_depth_limit(change->kind);

    return number_check(change->depth, -limit, limit, false, error) || fail_at(error, "depth");
}

static bool check_mod(const struct settings *settings, const struct call *call, struct error *error)
{
    (void)settings;
    return read_change(call, &(struct mod_change){0}, error);
}

static void run_mod(struct control *control, const struct call *call)
{
    struct mod_change change;
    struct error error;

    if (!read_change(call, &change, &error) ||
        !rows_modulate(&control->synth.rows, (uint32_t)call->numbers[0], change, &error))
        refuse(control, call, &error);
}

/* Takes ownership of the table, which may be NULL, and stores it if there is room. */
static bool store_table(struct control *control, const struct call *call, struct table *table,
                        struct error *error)
{
    const uint32_t slot = (uint32_t)call->numbers[0];

    if (table && tables_have_room(control->synth.tables.slots, slot, table->length, error)) {
        tables_set(&control->synth.tables, &control->synth.link, slot, table,
                   control->synth.rows.smoothing);
        return true;
    }
    free(table);
    return false;
}

static void run_table_set(struct control *control, const struct call *call)
{
    struct error error;

    if (!store_table(control, call, table_create(&call->numbers[1], call->count - 1, &error),
                     &error))
        refuse(control, call, &error);
}

static bool load_table(struct job *job, struct error *error)
{
    const struct call *call = job->call;
    const size_t frame = call->count > 2 ? (size_t)call->numbers[2] : 0;
    const size_t cycle = call->count > 3 ? (size_t)call->numbers[3] : 0;

    job->payload = library_load_table(&job->library, call_text(call, 1), frame, cycle, error);
    return job->payload != NULL;
}

static void finish_load(struct job *job, struct control *control)
{
    job->ok = store_table(control, job->call, job->payload, &job->error);
    job->payload = NULL;
}

static void run_table_load(struct control *control, const struct call *call)
{
    static const struct job_kind kind = {load_table, finish_load, free};

    control_submit(control, &kind, call, NULL);
}

static enum unit unit_of_depth(const char *kind_name)
{
    enum mod_kind kind;
    struct error unused;

    if (!mod_kind_parse(kind_name, &kind, &unused) || kind == MOD_SYNC)
        return UNIT_NONE;
    if (kind == MOD_AM)
        return UNIT_GAIN;
    return kind == MOD_FM ? UNIT_HZ : UNIT_CYCLES;
}

static const struct parameter row = {"row", .kind = PARAMETER_ROW};
static const struct parameter first = {"first", .kind = PARAMETER_ROW};
static const struct parameter slot = {"slot", PARAMETER_WHOLE, .low = 0, .high = TABLE_SLOTS - 1};
static const struct parameter slot_or_sine = {"slot", PARAMETER_WHOLE, .low = -1,
                                              .high = TABLE_SLOTS - 1};
static const struct parameter bus = {"bus", PARAMETER_WHOLE, .low = 0, .high = BUSES - 1};
static const struct parameter bus_or_outputs = {"bus", PARAMETER_WHOLE, .low = -1,
                                                .high = BUSES - 1};
static const struct parameter kind = {"kind", .kind = PARAMETER_TEXT};
static const struct parameter depth = {"depth", PARAMETER_NUMBER, .low = -1e6, .high = 1e6,
                                       .unit_for = unit_of_depth};
static const struct parameter frame = {"frame", PARAMETER_WHOLE, .high = MAX_WAVE_FRAMES - 1};
static const struct parameter cycle = {"cycle", PARAMETER_WHOLE, .high = MAX_CYCLE};
static const struct parameter sample = {"sample", PARAMETER_NUMBER, .low = -MAX_AMP,
                                        .high = MAX_AMP};

/* clang-format off */
const struct command modulation_commands[] = {
    {"/bank/table", run_table, {&first, &slot_or_sine}, .list = 1, .not_fixed = true,
     .touches = TOUCHES_WAVES,
     .help = "Give consecutive rows the waveforms of table slots; -1 is the sine"},
    {"/bank/bus", run_bus, {&first, &bus_or_outputs}, .list = 1, .not_fixed = true, .bulk = true,
     .touches = TOUCHES_BANK,
     .help = "Send consecutive rows into modulation buses; -1 is the outputs"},
    {"/bank/mod", run_mod, {&row, &kind, &bus, &depth}, .check = check_mod, .not_fixed = true,
     .bulk = true, .touches = TOUCHES_BANK,
     .help = "Modulate a row from a bus: am, fm, pm, phase or sync; depth 0 removes it"},
    {"/table/set", run_table_set, {&slot, &sample}, .list = 1, .not_fixed = true,
     .touches = TOUCHES_TABLE,
     .help = "Fill a table slot with one cycle"},
    {"/table/load", run_table_load, {&slot, &any_name, &frame, &cycle}, .optional = 2, .not_fixed = true,
     .touches = TOUCHES_TABLE, .file = LOADS_BY_NAME, .file_kind = LIBRARY_TABLE,
     .help = "Fill a table slot from a single cycle in the library, or a frame of a wavetable"},
    {0},
};
/* clang-format on */
