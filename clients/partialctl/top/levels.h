/* Draws levels as bars: the spectrum with its axes, and the output meters. Main thread. */
#pragma once

#include "clients/partialctl/top/daemon_view.h"
#include "clients/partialctl/top/display.h"

enum {
    MARGIN = 7 /* the columns on the left that are kept for labels */
};

/* How many bands a spectrum of this width shows. */
uint32_t spectrum_bands(int columns);

/* The axis and its labels take two of the rows. */
void spectrum_draw(const struct display *display, struct area area, const struct daemon_view *view);

/* Returns how many rows `count` meters take, which is at most `most`. */
int meters_rows(size_t count, int columns, int most);
void meters_draw(const struct display *display, struct area area, const struct daemon_view *view);

/* Converts an amplitude to decibels. Silence gives -200. */
double level_decibels(double amplitude);
enum style level_style(double decibels);

/*
 * Returns the character for a cell of an upright bar whose top is `filled` cells above the bottom
 * of this cell, or NULL if the cell is empty.
 */
const char *level_glyph(const struct display *display, double filled);
