/* The output meters: side by side in rows while they fit, and otherwise upright, as on a desk. */
#include <math.h>

#include "clients/partialctl/top/levels.h"

#define RANGE_DB 60.0

enum {
    NUMBER_COLUMNS = 3, /* for the output's number, before its bar */
    PEAK_COLUMNS = 8,   /* for the peak level, after the bar */
    NARROWEST = NUMBER_COLUMNS + 6 + PEAK_COLUMNS,
    UPRIGHT_ROWS = 6, /* the most rows that upright meters take, with their numbers */
};

static double fraction_of(double amplitude)
{
    return CLAMP(1 + level_decibels(amplitude) / RANGE_DB, 0, 1);
}

static int most_abreast(int columns)
{
    return (columns - MARGIN + NUMBER_COLUMNS) / NARROWEST;
}

static bool fit_lying(size_t count, int columns, int rows)
{
    return (int)count <= rows * most_abreast(columns);
}

int meters_rows(size_t count, int columns, int most)
{
    if (count == 0 || most <= 0)
        return 0;
    if (!fit_lying(count, columns, most))
        return MIN(most, UPRIGHT_ROWS);

    const int abreast = ((int)count + most - 1) / most;

    return ((int)count + abreast - 1) / abreast;
}

/* The bar is the RMS level. The mark and the figure are the peak. */
static void draw_lying(struct pen pen, size_t number, struct daemon_view_meter meter)
{
    const struct glyphs *glyphs = pen.display->glyphs;
    const int cells = pen.end - pen.column - NUMBER_COLUMNS - PEAK_COLUMNS;
    const int lit = (int)lround(fraction_of(meter.rms) * cells);
    const int marked = (int)ceil(fraction_of(meter.peak) * cells) - 1;
    const double peak = level_decibels(meter.peak);

    pen_print(&pen, STYLE_LABEL, "%2zu ", number);
    for (int cell = 0; cell < cells; cell++) {
        const enum style style = level_style(RANGE_DB * ((cell + 0.5) / cells - 1));

        if (cell == marked || cell < lit)
            pen_print(&pen, style, "%s", cell == marked ? glyphs->mark : glyphs->bar);
        else
            pen_print(&pen, STYLE_FAINT, "%s", glyphs->track);
    }
    if (peak < -99.9)
        pen_print(&pen, STYLE_FAINT, "  -inf");
    else
        pen_print(&pen, peak > -0.05 ? STYLE_BAD : STYLE_PLAIN, " %5.1f", peak);
}

static void draw_all_lying(const struct display *display, struct area area,
                           const struct daemon_view *view)
{
    const int count = (int)view->meter_count;
    const int left = MARGIN - NUMBER_COLUMNS;
    const int width = (area.columns + 1 - left) / ((count + area.rows - 1) / area.rows);

    for (int i = 0; i < count; i++) {
        const int column = left + i / area.rows * width;

        draw_lying((struct pen){display, area.top + i % area.rows, column, column + width},
                   (size_t)i + 1, view->meters[i]);
    }
}

static void draw_upright(const struct display *display, struct area bar, double peak)
{
    for (int cell = 0; cell < bar.rows; cell++) {
        const char *glyph = level_glyph(display, fraction_of(peak) * bar.rows - cell);
        struct pen pen = {display, bar.top + bar.rows - 1 - cell, bar.left, bar.left + bar.columns};

        while (pen_fits(&pen, 1) && (glyph || cell == 0))
            pen_print(&pen, glyph ? level_style(level_decibels(peak)) : STYLE_FAINT, "%s",
                      glyph ? glyph : display->glyphs->track);
    }
}

/* Upright meters show peaks. If there are too few columns, neighbouring outputs share one. */
static void draw_all_upright(const struct display *display, struct area area,
                             const struct daemon_view *view)
{
    const int count = (int)view->meter_count;
    const int columns = MAX(area.columns - MARGIN, 1);
    const int sharing = (count + columns - 1) / columns;
    const int bars = (count + sharing - 1) / sharing;
    const int pitch = MIN(columns / bars, 4);
    const int numbered = pitch >= 3 ? 1 : pitch == 2 ? 2 : 4;
    const int rows = MAX(area.rows - 1, 1);

    for (int bar = 0; bar < bars; bar++) {
        const int left = MARGIN + bar * pitch;
        struct pen pen = {display, area.top + rows, left, area.columns};
        double peak = 0;

        for (int i = bar * sharing; i < MIN((bar + 1) * sharing, count); i++)
            peak = MAX(peak, view->meters[i].peak);
        draw_upright(display, (struct area){area.top, left, rows, MAX(pitch - 1, 1)}, peak);
        if (rows < area.rows && bar % numbered == 0 && pen_fits(&pen, 2))
            pen_print(&pen, STYLE_LABEL, "%d", bar * sharing + 1);
    }
}

void meters_draw(const struct display *display, struct area area, const struct daemon_view *view)
{
    if (area.rows == 0)
        return;
    pen_print(&(struct pen){display, area.top, 1, area.columns}, STYLE_LABEL, "out");
    if (fit_lying(view->meter_count, area.columns, area.rows))
        draw_all_lying(display, area, view);
    else
        draw_all_upright(display, area, view);
}
