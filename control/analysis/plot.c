#include "control/analysis/plot.h"

#include <math.h>
#include <stdlib.h>

static int heavier_first(const void *a, const void *b)
{
    const struct stroke *left = a, *right = b;

    return (left->weight < right->weight) - (left->weight > right->weight);
}

static int quieter_first(const void *a, const void *b)
{
    const struct stroke *left = a, *right = b;

    return (left->amp > right->amp) - (left->amp < right->amp);
}

static void prune(struct plot *plot)
{
    if (plot->count <= MAX_STROKES)
        return;
    qsort(plot->strokes, plot->count, sizeof(struct stroke), heavier_first);
    plot->count = MAX_STROKES;
    plot->least_weight = plot->strokes[MAX_STROKES].weight;
}

static double pixel_seconds(const struct plot *plot)
{
    return fmax(fmax(plot->expected_seconds, plot->seconds), 1e-3) / (double)PLOT_WIDTH;
}

static void keep(struct plot *plot, struct stroke stroke)
{
    const double length = stroke.times[stroke.count - 1] - stroke.times[0];

    stroke.weight = stroke.amp * (float)(length + pixel_seconds(plot));
    if (stroke.weight <= plot->least_weight)
        return;
    if (plot->count == 2 * (size_t)MAX_STROKES)
        prune(plot);
    plot->strokes = grow(plot->strokes, &plot->capacity, plot->count + 1, sizeof stroke);
    plot->strokes[plot->count++] = stroke;
}

static void mark(struct plot_pen *pen)
{
    pen->stroke.times[pen->stroke.count] = pen->time;
    pen->stroke.freqs[pen->stroke.count++] = pen->freq;
}

static void lift(struct plot *plot, struct plot_pen *pen)
{
    if (pen->time > pen->stroke.times[pen->stroke.count - 1])
        mark(pen);
    keep(plot, pen->stroke);
}

/* A stroke has one colour, so it ends when it is full or has grown long. */
static void draw(struct plot *plot, struct plot_pen *pen, const struct frame_row *row, double pixel)
{
    struct stroke *stroke = &pen->stroke;

    pen->time = (float)plot->seconds;
    pen->freq = row->freq;
    stroke->amp = MAX(stroke->amp, fabsf(row->amp));
    if (stroke->count > 0 && pen->time - stroke->times[stroke->count - 1] < pixel)
        return;
    mark(pen);
    if (stroke->count < STROKE_POINTS && pen->time - stroke->times[0] < 2 * STROKE_POINTS * pixel)
        return;
    keep(plot, *stroke);
    *stroke = (struct stroke){0};
    mark(pen);
}

void plot_add_frame(struct plot *plot, const struct frame *frame)
{
    const struct plot_pens old = plot->pens;
    struct plot_pens new = plot->spare;
    const size_t count = frame->count - frame->details;
    size_t next = 0;

    plot->seconds = frame->time;
    new.items = grow(new.items, &new.capacity, count, sizeof(struct plot_pen));
    new.count = count;

    const double pixel = pixel_seconds(plot);

    for (size_t i = 0; i < count; i++) {
        const uint64_t index = frame->rows[i].index;

        while (next < old.count && old.items[next].index < index)
            lift(plot, &old.items[next++]);
        if (next < old.count && old.items[next].index == index) {
            new.items[i] = old.items[next++];
        } else {
            new.items[i] = (struct plot_pen){.index = index};
            plot->tracks++;
        }
        draw(plot, &new.items[i], &frame->rows[i], pixel);
    }
    while (next < old.count)
        lift(plot, &old.items[next++]);
    plot->pens = new;
    plot->spare = old;
}

void plot_finish(struct plot *plot)
{
    plot_add_frame(plot, &(struct frame){.time = plot->seconds});
    prune(plot);
    if (plot->count > 0)
        qsort(plot->strokes, plot->count, sizeof(struct stroke), quieter_first);
}

void plot_free(struct plot *plot)
{
    free(plot->pens.items);
    free(plot->spare.items);
    free(plot->strokes);
}
