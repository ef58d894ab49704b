#include "clients/partialctl/top/view.h"

#include <math.h>
#include <string.h>

#include "clients/partialctl/top/levels.h"
#include "control/base/c_locale.h"
#include "control/base/sleep.h"

#define FRESH_ERROR_SECONDS 10

enum {
    LOAD_CELLS = 10,
    LEAST_SPECTRUM_ROWS = 4,
    LEAST_SPECTRUM_COLUMNS = 24,
};

static struct pen pen_on(const struct display *display, int row)
{
    return (struct pen){display, row, 1, display->columns};
}

static struct pen labelled_line(const struct display *display, int row, const char *label)
{
    struct pen pen = pen_on(display, row);

    pen_print(&pen, STYLE_LABEL, "%-*s", MARGIN - 1, label);
    return pen;
}

/* Shows that the line goes on past the edge. */
static void end_line(struct pen *pen)
{
    if (pen->column <= pen->end)
        return;
    pen->column = pen->end - 1;
    pen_print(pen, STYLE_FAINT, "%s", pen->display->glyphs->more);
}

/* Draws at the right end of the line, if there is room behind the pen. */
static bool draw_hint(struct pen pen, enum style style, const char *hint)
{
    if (!pen_fits(&pen, strlen(hint) + 2))
        return false;
    pen.column = pen.end - (int)strlen(hint) - 1;
    pen_print(&pen, style, "%s", hint);
    return true;
}

static void draw_title(const struct display *display, const struct watch *watch)
{
    const struct daemon_view_status *status = &watch->view.status;
    struct pen pen = {display, 0, 0, display->columns};
    char part[128];

    while (pen_fits(&pen, 1))
        pen_print(&pen, STYLE_TITLE, " ");
    pen.column = 1;
    pen_print(&pen, STYLE_TITLE, "partiald%s%s", watch->present ? " " : "", status->version);
    snprintf(part, sizeof part, "  %.64s:%u", watch->client.host, watch->client.port);
    if (pen_fits(&pen, strlen(part)))
        pen_print(&pen, STYLE_TITLE, "%s", part);
    c_snprintf(part, sizeof part, "  %.0f Hz, period %.0f, %s", status->rate, status->period,
               status->kernel);
    if (status->jack && pen_fits(&pen, strlen(part)))
        pen_print(&pen, STYLE_TITLE, "%s", part);
    if (monotonic_ns() < watch->panic_shown_until_ns)
        draw_hint((struct pen){display, 0, 0, display->columns}, STYLE_BAD, " panic sent ");
    else if (!draw_hint(pen, STYLE_TITLE, "q quits, p panic"))
        draw_hint(pen, STYLE_TITLE, "q quits");
}

/* Draws a figure whole or not at all, since half a number would mislead. */
static void draw_figure(struct pen *pen, const char *name, double value, enum style style)
{
    if (!pen_fits(pen, (size_t)c_snprintf(NULL, 0, "  %s %.0f", name, value)))
        return;
    pen_print(pen, STYLE_LABEL, "  %s ", name);
    pen_print(pen, value > 0 ? style : STYLE_PLAIN, "%.0f", value);
}

static void draw_load(struct pen *pen, double load)
{
    const struct glyphs *glyphs = pen->display->glyphs;
    const enum style style = load > 0.8 ? STYLE_BAD : load > 0.5 ? STYLE_HIGH : STYLE_GOOD;

    for (int cell = 0; pen->end >= 80 && cell < LOAD_CELLS; cell++) {
        const bool lit = load * (double)LOAD_CELLS > cell + 0.1;

        pen_print(pen, lit ? style : STYLE_FAINT, "%s", lit ? glyphs->bar : glyphs->track);
    }
    pen_print(pen, STYLE_STRONG, "%3.0f%%", CLAMP(100 * load, 0, 999));
}

static void draw_figures(const struct display *display, const struct daemon_view_status *status)
{
    struct pen pen = labelled_line(display, 1, "load");

    if (!status->jack) {
        pen = pen_on(display, 1);
        pen_print(&pen, STYLE_BAD, "No JACK server: nothing sounds until there is one");
        return;
    }
    draw_load(&pen, status->load);
    if (status->shed > 0)
        draw_figure(&pen, "shed", status->shed, STYLE_BAD);
    draw_figure(&pen, "voices", status->voices, STYLE_STRONG);
    draw_figure(&pen, "xruns", status->xruns, STYLE_HIGH);
    draw_figure(&pen, "partials", status->active, STYLE_STRONG);
    if (status->tracks > 0)
        draw_figure(&pen, "tracks", status->tracks, STYLE_STRONG);
    if (status->late > 0)
        draw_figure(&pen, "late", status->late, STYLE_HIGH);
    if (status->dropped > 0)
        draw_figure(&pen, "dropped", status->dropped, STYLE_HIGH);
}

/* Draws a voice as the nearest equal-tempered note, with the cents if it is clearly off that. */
static void draw_note(struct pen *pen, const struct daemon_view_voice *voice)
{
    static const char *const names[] = {"C",  "C#", "D",  "D#", "E",  "F",
                                        "F#", "G",  "G#", "A",  "A#", "B"};
    const enum style style = voice->released ? STYLE_FAINT : STYLE_STRONG;
    const double key = 69 + 12 * log2(MAX(voice->freq, 1) / 440);
    const long nearest = lround(key);
    const long cents = lround(100 * (key - (double)nearest));

    if (nearest < 0 || nearest > 143)
        pen_print(pen, style, "%.3gHz", voice->freq);
    else if (cents <= -5 || cents >= 5)
        pen_print(pen, style, "%s%ld%+ldc", names[nearest % 12], nearest / 12 - 1, cents);
    else
        pen_print(pen, style, "%s%ld", names[nearest % 12], nearest / 12 - 1);
}

static void draw_notes(const struct display *display, int row, const struct daemon_view *view)
{
    struct pen pen = labelled_line(display, row, "notes");

    for (size_t i = 0; i < view->voice_count; i++) {
        const struct daemon_view_voice *voice = &view->voices[i];

        if (i == 0 || voice->channel != voice[-1].channel)
            pen_print(&pen, STYLE_LABEL, "%sch%.0f", i > 0 ? "   " : "", voice->channel);
        pen_print(&pen, STYLE_PLAIN, " ");
        draw_note(&pen, voice);
    }
    if (view->voice_count == 0)
        pen_print(&pen, STYLE_FAINT, "none");
    end_line(&pen);
}

static void draw_sources(const struct display *display, int row, const char *sources)
{
    struct pen pen = labelled_line(display, row, "MIDI");

    pen_print(&pen, *sources ? STYLE_PLAIN : STYLE_FAINT, "%s", *sources ? sources : "no sources");
    end_line(&pen);
}

/* Draws each name once, after its channels, as in "1-9,11-16 keys". */
static void draw_patch(struct pen *pen, const struct daemon_view *view, size_t first)
{
    const char *name = view->patches[first];

    for (size_t c = 0; c < first; c++)
        if (strcmp(view->patches[c], name) == 0)
            return;
    for (size_t c = first, end; c < view->patch_count; c = end + 1) {
        for (end = c; end < view->patch_count && strcmp(view->patches[end], name) == 0;)
            end++;
        if (end > c)
            pen_print(pen, STYLE_LABEL, "%s%zu", c > first ? "," : first > 0 ? "  " : "", c + 1);
        if (end > c + 1)
            pen_print(pen, STYLE_LABEL, "-%zu", end);
    }
    pen_print(pen, *name ? STYLE_PLAIN : STYLE_FAINT, " %s", *name ? name : "(unnamed)");
}

/* Draws the patches from `top` down, in up to `most_rows` rows. Returns how many it took. */
static int draw_patches(const struct display *display, int top, int most_rows,
                        const struct daemon_view *view)
{
    struct pen pen = labelled_line(display, top, "patch");

    for (size_t c = 0; c < view->patch_count; c++) {
        struct pen off_screen = {display, display->rows, pen.column, pen.end};

        draw_patch(&off_screen, view, c);
        if (c > 0 && off_screen.column > MAX(pen.column, pen.end) && pen.row + 1 < top + most_rows)
            pen = (struct pen){display, pen.row + 1, MARGIN - 2, pen.end};
        draw_patch(&pen, view, c);
    }
    end_line(&pen);
    return pen.row - top + 1;
}

static void draw_outputs(const struct display *display, int row, const char *outputs)
{
    struct pen pen = labelled_line(display, row, "ports");

    pen_print(&pen, *outputs ? STYLE_PLAIN : STYLE_HIGH, "%s",
              *outputs ? outputs : "no output is connected");
    end_line(&pen);
}

static void draw_span(struct pen *pen, enum style style, int width, double age)
{
    if (age < 100)
        pen_print(pen, style, "%*.0fs ago", width, floor(MAX(age, 0)));
    else if (age < 6000)
        pen_print(pen, style, "%*.0fm ago", width, floor(age / 60));
    else if (age < 48 * 3600)
        pen_print(pen, style, "%*.0fh ago", width, floor(age / 3600));
    else
        pen_print(pen, style, "%*.0fd ago", width, floor(age / 86400));
}

static void draw_saves(const struct display *display, int row,
                       const struct daemon_view_status *status)
{
    struct pen pen = labelled_line(display, row, "saved");

    if (status->save_age < 0)
        pen_print(&pen, STYLE_FAINT, "not yet");
    else
        draw_span(&pen, STYLE_PLAIN, 0, status->save_age);
    if (*status->save_error)
        pen_print(&pen, STYLE_BAD, "  failing: %s", status->save_error);
    if (*status->unrestored)
        pen_print(&pen, STYLE_HIGH, "  not restored: %s", status->unrestored);
    end_line(&pen);
}

static void draw_clock(const struct display *display, int row,
                       const struct daemon_view_status *status)
{
    struct pen pen = labelled_line(display, row, "tempo");

    pen_print(&pen, STYLE_STRONG, "%.5g", status->tempo);
    pen_print(&pen, STYLE_PLAIN, " %s", status->clock);
    draw_figure(&pen, "beat", floor(status->beat), STYLE_PLAIN);
    end_line(&pen);
}

static void draw_waiting(const struct display *display, int row,
                         const struct daemon_view_status *status)
{
    struct pen pen = labelled_line(display, row, "wait");

    if (status->loading > 0)
        pen_print(&pen, STYLE_HIGH, "%.0f loading, %.0f waiting   ", status->loading,
                  status->waiting);
    if (status->far > 0)
        pen_print(&pen, STYLE_HIGH, "%.0f with a far-off timetag", status->far);
    end_line(&pen);
}

/* Draws the lines of text that end above `bottom`, and returns the row of the first. */
static int draw_lines(const struct display *display, int bottom, const struct daemon_view *view)
{
    const struct daemon_view_status *status = &view->status;
    const int rows = display->rows;

    if (rows >= 14 && (status->loading > 0 || status->far > 0))
        draw_waiting(display, --bottom, status);
    if (rows >= 14 &&
        (*status->save_error || *status->unrestored || (rows >= 20 && status->autosaves)))
        draw_saves(display, --bottom, status);
    if (rows >= 20 && view->knows_outputs)
        draw_outputs(display, --bottom, view->outputs);
    if (rows >= 20 && *status->clock)
        draw_clock(display, --bottom, status);
    if (rows >= 14)
        draw_sources(display, --bottom, view->sources);
    if (rows >= 20 && view->patch_count > 0) {
        bottom -= draw_patches(display, rows, rows / 8, view); /* off the screen, to count rows */
        draw_patches(display, bottom, rows / 8, view);
    }
    if (rows >= 14)
        draw_notes(display, --bottom, view);
    return bottom;
}

static void draw_errors(const struct display *display, struct area area,
                        const struct daemon_view *view)
{
    for (int i = 0; i < area.rows; i++) {
        struct pen pen = labelled_line(display, area.top + i, i == 0 ? "error" : "");

        if (view->error_count == 0) {
            pen_print(&pen, STYLE_FAINT, "none");
            return;
        }

        const double age = view->errors[i].age;

        draw_span(&pen, age < FRESH_ERROR_SECONDS ? STYLE_BAD : STYLE_FAINT, 2, age);
        pen_print(&pen, STYLE_PLAIN, "  %s", view->errors[i].text);
        end_line(&pen);
    }
}

static void draw_absence(const struct display *display, const struct watch *watch)
{
    struct pen pen = pen_on(display, MIN(2, display->rows - 1));

    pen_print(&pen, STYLE_BAD, "The daemon is gone. Waiting for it to come back.");
    pen = pen_on(display, pen.row + 1);
    pen_print(&pen, STYLE_FAINT, "%s", watch->trouble.text);
    end_line(&pen);
}

/* Lays out the panels from the bottom up, and gives the spectrum the rows that are left. */
static void draw_panels(const struct display *display, const struct daemon_view *view)
{
    const int rows = display->rows, columns = display->columns;
    const int errors = MIN(rows / 8, MAX((int)view->error_count, 1));
    const int meters = meters_rows(view->meter_count, columns, MAX(rows / 6, rows >= 3));
    const int gap = rows >= 24, roomy = rows >= 30;
    int bottom = rows - errors;

    draw_errors(display, (struct area){bottom, 0, errors, columns}, view);
    bottom = draw_lines(display, bottom, view) - meters - roomy;
    meters_draw(display, (struct area){bottom, 0, meters, columns}, view);

    const struct area spectrum = {2 + roomy, 0, bottom - 2 - roomy - gap, columns};

    if (spectrum.rows >= LEAST_SPECTRUM_ROWS && columns >= LEAST_SPECTRUM_COLUMNS)
        spectrum_draw(display, spectrum, view);
}

void view_draw(struct display *display, const struct watch *watch)
{
    display_begin(display);
    draw_title(display, watch);
    if (watch->present) {
        draw_figures(display, &watch->view.status);
        draw_panels(display, &watch->view);
    } else {
        draw_absence(display, watch);
    }
    display_show();
}
