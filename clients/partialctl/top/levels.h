/* Levels as bars: the spectrum with its axes, and the output meters. */
#pragma once

#include "clients/partialctl/top/daemon_view.h"
#include "clients/partialctl/top/display.h"

enum {
    MARGIN = 7 /* columns, for the labels on the left */
};

/* How many bands a spectrum of this width shows. */
uint32_t spectrum_bands(int columns);

/* The axis and its labels take two of the rows. */
void spectrum_draw(const struct display *display, struct area area, const struct daemon_view *view);

/* How many rows the meters take, of at most `most`. */
int meters_rows(size_t count, int columns, int most);
void meters_draw(const struct display *display, struct area area, const struct daemon_view *view);

/* Down to -200, for silence. */
double level_decibels(double amplitude);
enum style level_style(double decibels);

/* A cell of an upright bar that reaches `filled` cells above the cell's floor; NULL if empty. */
const char *level_glyph(const struct display *display, double filled);
