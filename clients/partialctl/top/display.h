/*
 * Draws on the terminal through ncurses. Styles stay distinct without colour, and control codes in
 * text never reach the terminal. Main thread.
 */
#pragma once

#include "control/base/error.h"

enum style {
    STYLE_PLAIN,
    STYLE_STRONG,
    STYLE_FAINT,
    STYLE_LABEL,
    STYLE_TITLE,
    STYLE_QUIET, /* this style and the next three show signal levels, from the lowest */
    STYLE_GOOD,
    STYLE_HIGH,
    STYLE_BAD,
};

enum {
    EIGHTHS = 8
};

/* The characters of the drawing, for a terminal with UTF-8 or one without. */
struct glyphs {
    const char *rising[EIGHTHS + 1]; /* a cell filled from below, by eighths */
    const char *bar, *track, *mark;  /* the parts of a horizontal meter */
    const char *grid, *axis, *tick, *wall, *notch, *corner, *more;
};

struct display {
    void *terminal; /* the SCREEN of ncurses */
    const struct glyphs *glyphs;
    bool unicode, colour;
    int rows, columns;
};

struct area {
    int top, left, rows, columns;
};

/* Where the next text goes. Nothing is drawn from column `end` on, or off the screen. */
struct pen {
    const struct display *display;
    int row, column, end;
};

enum display_input {
    INPUT_NONE,
    INPUT_QUIT,
    INPUT_REDRAW,
    INPUT_PANIC,
};

/* Whether standard input and output are a terminal. */
bool display_check(struct error *error);
bool display_open(struct display *display, struct error *error);

/* Leaves the terminal as it was found. */
void display_close(struct display *display);

enum display_input display_wait(int wait_ms);

/* Call these before and after drawing a frame. The first updates the display's size. */
void display_begin(struct display *display);
void display_show(void);

/*
 * Prints and moves the pen. It spells out control codes, and shows '?' for a character that the
 * terminal lacks.
 */
__attribute__((format(printf, 3, 4))) void pen_print(struct pen *pen, enum style style,
                                                     const char *format, ...);

/* Whether that many more columns fit. */
static inline bool pen_fits(const struct pen *pen, size_t columns)
{
    return pen->column + (int)columns <= pen->end;
}
