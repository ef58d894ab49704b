#include "control/synth/rows.h"

#include <stdlib.h>
#include <string.h>

#include "control/base/memory.h"
#include "control/model/phase_design.h"
#include "control/model/step_calculator.h"
#include "engine/shared/pan.h"

void rows_init(struct rows *rows, struct engine_link *link, double smoothing)
{
    *rows = (struct rows){
        .link = link,
        .values = allocate(link->config.rows, sizeof *rows->values),
        .silence = allocate(link->config.rows, sizeof *rows->silence),
        .smoothing = smoothing,
    };
}

void rows_free(struct rows *rows)
{
    free(rows->values);
    free(rows->silence);
}

static bool is_silent(const struct rows *rows, uint32_t row, uint64_t frame)
{
    return rows->values[row].amp == 0 ? frame >= rows->silence[row] : frame < rows->silence[row];
}

/* Gives a row an amplitude that it reaches `frames` after `frame`. */
static void set_amp(struct rows *rows, uint32_t row, double amp, uint64_t frame, uint64_t frames)
{
    const bool was_silent = is_silent(rows, row, frame);

    if (amp == 0)
        rows->silence[row] = was_silent ? 0 : frame + frames;
    else
        rows->silence[row] = was_silent && frames > 0 ? frame + 1 : 0;
    rows->values[row].amp = amp;
}

static void *add_op(struct rows *rows, enum opcode code, uint32_t first, uint32_t count,
                    double seconds, size_t item_size)
{
    const struct op op = {code, first, count, .frames = link_frames(rows->link, seconds)};

    rows->used = MAX(rows->used, first + count);
    rows->reach = MAX(rows->reach, rows->used);
    return link_add(rows->link, op, item_size);
}

static double on_grid(const struct rows *rows, double freq_hz)
{
    const struct phase_design *design = &rows->link->config.design;

    return freq_from_scaled(freq_to_scaled(freq_hz, design), design);
}

/*
 * The send_ functions send what `values` holds. For a gliding row, the first two send either where
 * the glide starts or its target.
 */
static void send_steps(struct rows *rows, enum opcode code, uint32_t first, uint32_t count,
                       double seconds)
{
    const struct phase_design *design = &rows->link->config.design;
    struct phase_step *steps = add_op(rows, code, first, count, seconds, sizeof *steps);

    for (const struct row_values *row = rows->values + first; count-- > 0; row++)
        *steps++ = step_calculate(
            freq_to_scaled(code == OP_GLIDE ? row->freq_hz : row->from_hz, design), design);
}

static void send_amps(struct rows *rows, bool gliding, uint32_t first, uint32_t count,
                      double seconds)
{
    double *amps = add_op(rows, OP_AMP, first, count, seconds, sizeof *amps);

    for (const struct row_values *row = rows->values + first; count-- > 0; row++)
        *amps++ = gliding ? row->amp : row->from_amp;
}

static void send_phases(struct rows *rows, uint32_t first, uint32_t count)
{
    uint64_t *turns = add_op(rows, OP_PHASE, first, count, 0, sizeof *turns);

    for (const struct row_values *row = rows->values + first; count-- > 0; row++)
        *turns++ = cycles_to_turns(row->phase);
}

static struct placement placement_of(const struct row_values *row, uint32_t outputs)
{
    if (row->wiring.bus)
        return (struct placement){FIRST_BUS_OUTPUT + row->wiring.bus - 1U, {1, 0}};
    return row->place_kind == PLACE_PAN ? pan_placement(row->place, outputs)
                                        : output_placement((uint32_t)row->place, outputs);
}

static void send_places(struct rows *rows, uint32_t first, uint32_t count)
{
    struct placement *items = add_op(rows, OP_PLACE, first, count, rows->smoothing, sizeof *items);

    for (const struct row_values *row = rows->values + first; count-- > 0; row++)
        *items++ = placement_of(row, rows->link->config.outputs);
}

static void send_waves(struct rows *rows, uint32_t first, uint32_t count)
{
    uint16_t *tables = add_op(rows, OP_WAVE, first, count, rows->smoothing, sizeof *tables);

    for (const struct row_values *row = rows->values + first; count-- > 0; row++)
        *tables++ = row->wiring.table;
}

static void send_mod(struct rows *rows, uint32_t row, enum mod_kind kind, double seconds)
{
    const struct row_wiring *wiring = &rows->values[row].wiring;
    const double unit = kind == MOD_FM ? rows->link->config.design.rate : 1;
    struct mod_change *change = add_op(rows, OP_MOD, row, 1, seconds, sizeof *change);

    *change = (struct mod_change){kind, wiring->source[kind], wiring->depth[kind] / unit};
}

/* Adopts a routing and sends its order of the buses. Fails if it has a loop. */
static bool route(struct rows *rows, const struct routing *routing, struct error *error)
{
    uint8_t order[BUSES];

    if (memcmp(routing, &rows->routing, sizeof *routing) == 0)
        return true;
    if (!routing_order(routing, order, error))
        return false;
    rows->routing = *routing;
    memcpy(link_add(rows->link, (struct op){OP_BUS_ORDER, .count = 1}, sizeof order), order,
           sizeof order);
    return true;
}

static void rewire(struct routing *routing, const struct row_wiring *from,
                   const struct row_wiring *to)
{
    routing_count(routing, from, -1);
    routing_count(routing, to, 1);
}

bool rows_set_buses(struct rows *rows, uint32_t first, uint32_t count, const double *buses,
                    struct error *error)
{
    struct routing routing = rows->routing;

    for (uint32_t i = 0; i < count; i++) {
        struct row_wiring wiring = rows->values[first + i].wiring;

        wiring.bus = (uint8_t)(buses[i] + 1);
        rewire(&routing, &rows->values[first + i].wiring, &wiring);
    }
    if (!route(rows, &routing, error))
        return false;
    for (uint32_t i = 0; i < count; i++)
        rows->values[first + i].wiring.bus = (uint8_t)(buses[i] + 1);
    send_places(rows, first, count);
    return true;
}

bool rows_modulate(struct rows *rows, uint32_t row, struct mod_change change, struct error *error)
{
    struct routing routing = rows->routing;
    struct row_wiring wiring = rows->values[row].wiring;

    wiring.source[change.kind] = (uint8_t)change.bus;
    wiring.depth[change.kind] = change.depth;
    rewire(&routing, &rows->values[row].wiring, &wiring);
    if (!route(rows, &routing, error))
        return false;
    rows->values[row].wiring = wiring;
    send_mod(rows, row, change.kind, rows->smoothing);
    return true;
}

void rows_set_tables(struct rows *rows, uint32_t first, uint32_t count, const double *slots)
{
    for (uint32_t i = 0; i < count; i++)
        rows->values[first + i].wiring.table = (uint16_t)(slots[i] + 1);
    send_waves(rows, first, count);
}

void rows_tune(struct rows *rows, uint32_t first, uint32_t count, const double *freqs_hz)
{
    const struct phase_design design = rows->link->config.design;
    struct phase_step *steps = add_op(rows, OP_TUNE, first, count, rows->smoothing, sizeof *steps);
    struct row_values *values = rows->values + first;

    for (uint32_t i = 0; i < count; i++) {
        const uint64_t scaled = freq_to_scaled(freqs_hz[i], &design);

        values[i].freq_hz = values[i].from_hz = freq_from_scaled(scaled, &design);
        steps[i] = step_calculate(scaled, &design);
    }
}

/*
 * A frequency on the grid times a harmonic's number has at most 44 bits, so the product is exact.
 */
void rows_tune_harmonics(struct rows *rows, uint32_t first, uint32_t count, double freq_hz)
{
    const double fundamental = on_grid(rows, freq_hz);
    struct row_values *values = rows->values + first;

    for (uint32_t i = 0; i < count; i++)
        values[i].freq_hz = values[i].from_hz = fundamental * (i + 1);
    send_steps(rows, OP_TUNE, first, count, rows->smoothing);
}

void rows_set_amps(struct rows *rows, uint32_t first, uint32_t count, const double *amps)
{
    double *items = add_op(rows, OP_AMP, first, count, rows->smoothing, sizeof *items);
    struct row_values *values = rows->values + first;
    const uint64_t frame = link_now(rows->link), frames = link_frames(rows->link, rows->smoothing);

    for (uint32_t i = 0; i < count; i++) {
        set_amp(rows, first + i, amps[i], frame, frames);
        items[i] = values[i].from_amp = amps[i];
    }
}

void rows_set_phases(struct rows *rows, uint32_t first, uint32_t count, const double *cycles)
{
    for (uint32_t i = 0; i < count; i++)
        rows->values[first + i].phase = cycles[i];
    send_phases(rows, first, count);
}

void rows_place(struct rows *rows, uint32_t first, uint32_t count, enum place_kind kind,
                const double *places)
{
    for (uint32_t i = 0; i < count; i++) {
        rows->values[first + i].place_kind = kind;
        rows->values[first + i].place = places[i];
        if (kind == PLACE_OUTPUT) { /* removing paths keeps the buses' order valid */
            routing_count(&rows->routing, &rows->values[first + i].wiring, -1);
            rows->values[first + i].wiring.bus = 0;
        }
    }
    send_places(rows, first, count);
}

struct row_values row_values_at(const struct row_values *values, double seconds)
{
    const double left = MAX(values->glide_end - seconds, 0);
    const double fraction = left > 0 ? left / (values->glide_end - values->glide_start) : 0;
    struct row_values now = *values;

    now.from_hz = values->freq_hz + (values->from_hz - values->freq_hz) * fraction;
    now.from_amp = values->amp + (values->from_amp - values->amp) * fraction;
    now.glide_start = 0;
    now.glide_end = left;
    return now;
}

/* Sends a row's glide. Its values must be as row_values_at() returns them. */
static void start_glide(struct rows *rows, uint32_t row)
{
    struct row_values *values = &rows->values[row];
    const double seconds = values->glide_end;
    const bool is_step = link_frames(rows->link, seconds) == 0;

    if (is_step)
        values->from_hz = values->freq_hz;
    values->glide_start = rows->link->seconds;
    values->glide_end = rows->link->seconds + seconds;
    send_steps(rows, is_step ? OP_TUNE : OP_GLIDE, row, 1, seconds);
    send_amps(rows, true, row, 1, seconds);
}

void rows_glide(struct rows *rows, uint32_t row, double freq_hz, double amp, double seconds)
{
    struct row_values *values = &rows->values[row];

    *values = row_values_at(values, rows->link->seconds);
    values->freq_hz = on_grid(rows, freq_hz);
    set_amp(rows, row, amp, link_now(rows->link), link_frames(rows->link, seconds));
    values->glide_end = seconds;
    start_glide(rows, row);
}

void rows_frame(struct rows *rows, uint32_t first, uint32_t count, const double *pairs,
                double seconds)
{
    const struct phase_design design = rows->link->config.design;
    const double now = rows->link->seconds;
    const uint64_t frame = link_now(rows->link), frames = link_frames(rows->link, seconds);
    const double length = (double)frames / design.rate;
    const double half_frame = 0.5 / design.rate;
    struct frame_item *items = add_op(rows, OP_FRAME, first, count, seconds, sizeof *items);

    for (uint32_t index = first; index < first + count; index++, pairs += 2) {
        struct row_values *row = &rows->values[index];
        const double left = row->glide_end - now;
        double from_hz = row->freq_hz, from_amp = row->amp;

        if (left >= half_frame) {
            const double fraction = left / (row->glide_end - row->glide_start);

            from_hz += (row->from_hz - from_hz) * fraction;
            from_amp += (row->from_amp - from_amp) * fraction;
        }
        const bool passes_zero = from_amp == 0 && row->from_amp * row->amp < 0;
        const bool jumps = is_silent(rows, index, frame) || passes_zero;
        const uint64_t scaled =
            freq_to_scaled(pairs[0] == 0 && pairs[1] == 0 ? from_hz : pairs[0], &design);
        const struct phase_step step = step_calculate(scaled, &design);

        row->freq_hz = freq_from_scaled(scaled, &design);
        row->from_hz = jumps ? row->freq_hz : from_hz;
        set_amp(rows, index, pairs[1], frame, frames);
        row->from_amp = from_amp;
        row->glide_start = now;
        row->glide_end = now + length;
        *items++ = (struct frame_item){step.decimal, step.numerator, (float)pairs[1]};
    }
}

static void send_wiring(struct rows *rows)
{
    struct routing routing = {0};
    struct error unused;

    send_waves(rows, 0, rows->used);
    for (uint32_t row = 0; row < rows->used; row++) {
        routing_count(&routing, &rows->values[row].wiring, 1);
        for (int kind = 0; kind < MOD_KINDS; kind++)
            if (rows->values[row].wiring.depth[kind] != 0)
                send_mod(rows, row, (enum mod_kind)kind, 0);
    }
    rows->routing = (struct routing){0};
    route(rows, &routing, &unused);
}

static void send_all(struct rows *rows, double fade_seconds)
{
    const uint64_t frame = link_now(rows->link);

    send_steps(rows, OP_TUNE, 0, rows->used, 0);
    send_phases(rows, 0, rows->used);
    send_places(rows, 0, rows->used);
    send_wiring(rows);
    send_amps(rows, false, 0, rows->used, fade_seconds);
    for (uint32_t row = 0; row < rows->used; row++) {
        const struct row_values *values = &rows->values[row];
        const bool rises = values->glide_end > 0 ? values->from_amp == 0 : fade_seconds > 0;

        if (values->amp != 0)
            rows->silence[row] = rises ? frame + 1 : 0;
        else
            rows->silence[row] =
                values->from_amp != 0 ? frame + link_frames(rows->link, values->glide_end) : 0;
        if (values->glide_end > 0) {
            send_amps(rows, false, row, 1, 0); /* the glide replaces the fade-in */
            start_glide(rows, row);
        }
    }
}

void rows_resend(struct rows *rows)
{
    for (uint32_t row = 0; row < rows->used; row++)
        rows->values[row] = row_values_at(&rows->values[row], rows->link->seconds);
    send_all(rows, DECLICK_SECONDS);
}

void rows_replace(struct rows *rows, const struct row_values *values, uint32_t count)
{
    rows_clear(rows);
    for (uint32_t row = 0; row < count; row++) {
        rows->values[row] = values[row];
        rows->values[row].freq_hz = on_grid(rows, values[row].freq_hz);
    }
    rows->used = count;
    send_all(rows, rows->smoothing);
}

void rows_reset(struct rows *rows, uint32_t first, uint32_t count)
{
    add_op(rows, OP_RESET, first, count, 0, 0);
}

static void fade_all(struct rows *rows, enum opcode code, uint64_t frames)
{
    rows->link->busy_until = rows->link->frame;
    link_add(rows->link, (struct op){code, .frames = frames}, 0);
    link_charge(rows->link, rows->reach);
}

void rows_clear(struct rows *rows)
{
    fade_all(rows, OP_CLEAR, link_frames(rows->link, rows->smoothing));
    memset(rows->values, 0, rows->used * sizeof *rows->values);
    memset(rows->silence, 0, rows->used * sizeof *rows->silence);
    rows->used = 0;
    rows->routing = (struct routing){0};
}

void rows_silence(struct rows *rows)
{
    const uint64_t frame = link_now(rows->link);
    const uint64_t frames = declick_frames(rows->link->config.design.rate);

    fade_all(rows, OP_PANIC, frames);
    for (uint32_t i = 0; i < rows->used; i++) {
        if (rows->values[i].amp != 0 || rows->silence[i] > frame + frames)
            set_amp(rows, i, 0, frame, frames);
        rows->values[i].from_amp = 0;
    }
}
