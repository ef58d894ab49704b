/* Draws the spectrum, with decibels upward, log frequency across, and one band in each column. */
#include <math.h>

#include "clients/partialctl/top/levels.h"

enum {
    LABEL_STEP_DB = 20,
    LABELS = 4, /* roughly how many labels the level axis gets */
};

static int plot_columns(int columns)
{
    return MAX(columns - MARGIN - 1, 1);
}

uint32_t spectrum_bands(int columns)
{
    return (uint32_t)MIN(plot_columns(columns), MAX_BANDS);
}

/* Maps bands to columns, since their numbers differ on a very wide screen and after a resize. */
static double column_amplitude(const struct daemon_view *view, size_t column, size_t columns)
{
    const size_t first = column * view->band_count / columns;
    const size_t end = MAX((column + 1) * view->band_count / columns, first + 1);
    double amplitude = 0;

    for (size_t band = first; band < MIN(end, view->band_count); band++)
        amplitude = MAX(amplitude, view->bands[band]);
    return amplitude;
}

/* The scale is stretched so that each label's level is at the middle of its row. */
static void draw_row(const struct display *display, struct area plot, int row,
                     const struct daemon_view *view)
{
    const int rows_per_label = MAX((plot.rows + 1) / LABELS, 1);
    const double row_db = (double)LABEL_STEP_DB / rows_per_label;
    const bool labelled = row % rows_per_label == 0;
    struct pen pen = {display, plot.top + row, 0, plot.left + plot.columns};

    if (labelled)
        pen_print(&pen, STYLE_LABEL, row == 0 ? " %d dB" : "%5d",
                  -LABEL_STEP_DB * row / rows_per_label);
    pen.column = plot.left - 1;
    pen_print(&pen, STYLE_FAINT, "%s", labelled ? display->glyphs->notch : display->glyphs->wall);
    for (int column = 0; column < plot.columns; column++) {
        const double decibels =
            level_decibels(column_amplitude(view, (size_t)column, (size_t)plot.columns));
        const char *glyph = level_glyph(display, decibels / row_db + row + 0.5);

        pen.column = plot.left + column;
        if (glyph)
            pen_print(&pen, level_style(-row_db * row), "%s", glyph);
        else if (labelled && column % 2 == 1)
            pen_print(&pen, STYLE_FAINT, "%s", display->glyphs->grid);
    }
}

static void draw_tick(const struct display *display, struct area plot, int hz, double fraction)
{
    const int column = plot.left + MIN((int)(fraction * plot.columns), plot.columns - 1);
    struct pen pen = {display, plot.top + plot.rows, column, display->columns};
    char label[16];
    const int length =
        snprintf(label, sizeof label, hz < 1000 ? "%d" : "%dk", hz < 1000 ? hz : hz / 1000);

    pen_print(&pen, STYLE_FAINT, "%s", display->glyphs->tick);
    pen.row++;
    pen.column = MIN(column - (length - 1) / 2, display->columns - length);
    pen_print(&pen, STYLE_LABEL, "%s", label);
}

static void draw_axis(const struct display *display, struct area plot, double low, double high)
{
    static const int steps[] = {1, 2, 5};
    const size_t steps_shown = plot.columns >= 50 ? COUNT_OF(steps) : 1;
    struct pen pen = {display, plot.top + plot.rows, plot.left - 1, plot.left + plot.columns};

    pen_print(&pen, STYLE_FAINT, "%s", display->glyphs->corner);
    while (pen_fits(&pen, 1))
        pen_print(&pen, STYLE_FAINT, "%s", display->glyphs->axis);
    pen.row++;
    pen.column = 3;
    pen_print(&pen, STYLE_LABEL, "Hz");
    for (int decade = 10; decade <= 10000; decade *= 10)
        for (size_t i = 0; i < steps_shown; i++) {
            const int hz = decade * steps[i];

            if (hz >= low && hz <= high)
                draw_tick(display, plot, hz, log(hz / low) / log(high / low));
        }
}

void spectrum_draw(const struct display *display, struct area area, const struct daemon_view *view)
{
    const struct area plot = {area.top, MARGIN, area.rows - 2, plot_columns(area.columns)};
    const bool known = view->band_count > 0;

    for (int row = 0; row < plot.rows; row++)
        draw_row(display, plot, row, view);
    draw_axis(display, plot, known ? view->low_hz : LOWEST_HZ, known ? view->high_hz : HIGHEST_HZ);
}
