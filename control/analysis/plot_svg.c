#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "control/analysis/plot.h"
#include "control/base/text.h"

#define LOWEST_HZ 10.0
#define HIGHEST_HZ 400000.0
#define MARGIN 1.12 /* of frequency, above and below the tracks */

enum {
    LEFT = 70,
    TOP = 36,
    HEIGHT = 420,
    RIGHT = LEFT + PLOT_WIDTH,
    BOTTOM = TOP + HEIGHT,
    SHADES = 13,
    SHADE_DB = 6,
    TITLE_SIZE = 64,
};

struct axes {
    double seconds, low_hz, high_hz;
    double top_db; /* of the darkest shade */
};

/* Returns the shade for an amplitude. Shade 0 is the loudest. */
static int shade_of(const struct axes *axes, double amp)
{
    const double shade = (axes->top_db - 20 * log10(amp)) / (double)SHADE_DB;

    return (int)CLAMP(shade, 0, SHADES - 1);
}

/* The palest strokes can hardly be seen, and do not widen the range. */
static struct axes axes_for(const struct plot *plot)
{
    struct axes axes = {fmax(plot->seconds, 1e-3), 20, 20000, 0};
    double low = HIGHEST_HZ, high = LOWEST_HZ;

    if (plot->count == 0)
        return axes;
    axes.top_db = (double)SHADE_DB *
                  ceil(20 * log10((double)plot->strokes[plot->count - 1].amp) / (double)SHADE_DB);
    for (size_t i = 0; i < plot->count; i++) {
        const struct stroke *stroke = &plot->strokes[i];

        for (size_t n = 0; n < stroke->count && shade_of(&axes, stroke->amp) < SHADES - 2; n++) {
            low = fmin(low, fmax(stroke->freqs[n], LOWEST_HZ));
            high = fmax(high, fmin(stroke->freqs[n], HIGHEST_HZ));
        }
    }

    const double margin = fmax(MARGIN, sqrt(3 * low / high)); /* so that there is a tick */

    axes.low_hz = low / margin;
    axes.high_hz = high * margin;
    return axes;
}

static bool is_in_range(const struct axes *axes, const struct stroke *stroke)
{
    for (size_t n = 0; n < stroke->count; n++)
        if (stroke->freqs[n] >= axes->low_hz && stroke->freqs[n] <= axes->high_hz)
            return true;
    return false;
}

static double x_of(const struct axes *axes, double time)
{
    return (double)LEFT + (double)PLOT_WIDTH * fmax(time, 0) / axes->seconds;
}

static double y_of(const struct axes *axes, double freq)
{
    const double shown = CLAMP(freq, axes->low_hz, axes->high_hz);

    return (double)BOTTOM -
           (double)HEIGHT * log(shown / axes->low_hz) / log(axes->high_hz / axes->low_hz);
}

static const char *colour_of(int shade)
{
    static const char *const colours[SHADES] = {
        "#14103c", "#35166b", "#5e1a82", "#8a2183", "#b42f76", "#d64a62", "#ea7055",
        "#f3965a", "#f6b672", "#f5cd92", "#f4ddb0", "#f4e8cb", "#f5f0df",
    };

    return colours[shade];
}

/* Appends text escaped for XML, which also forbids U+FFFE and U+FFFF. */
static void put_text(struct buffer *svg, const char *text)
{
    char safe[TITLE_SIZE];

    text_escape(safe, sizeof safe, text);
    for (const char *at = safe; *at;) {
        uint32_t code = 0;
        const size_t length = text_character(at, &code);

        if (length == 0 || code == 0xFFFE || code == 0xFFFF)
            buffer_print(svg, "?");
        else if (strchr("<>&", *at))
            buffer_print(svg, "&#%d;", *at);
        else
            buffer_append(svg, at, length);
        at += MAX(length, 1);
    }
}

static void put_label(struct buffer *svg, double x, double y, const char *anchor, double number)
{
    buffer_print(svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%g</text>\n", x, y, anchor,
                 number + 0.0);
}

static void put_rule(struct buffer *svg, double x1, double y1, double x2, double y2)
{
    buffer_print(svg, "<line x1=\"%.1f\" y1=\"%.1f\" x2=\"%.1f\" y2=\"%.1f\" stroke=\"#ddd\"/>\n",
                 x1, y1, x2, y2);
}

/* Returns 1, 2, 5, 10, 20 and so on for n = 0, 1, 2..., and 0.5, 0.2 and so on for n below 0. */
static double round_number(int n)
{
    static const double leads[] = {1, 2, 5};
    const int decade = (int)floor(n / 3.0);

    return leads[n - 3 * decade] * pow(10, decade);
}

static void put_axes(struct buffer *svg, const struct axes *axes)
{
    int step = -12;

    while (round_number(step) * 12 < axes->seconds)
        step++;
    for (int i = 0; i * round_number(step) <= axes->seconds * (1 + 1e-9); i++) {
        const double time = i * round_number(step), x = x_of(axes, time);

        put_rule(svg, x, TOP, x, BOTTOM);
        put_label(svg, x, BOTTOM + 18, "middle", time);
    }
    for (int n = 0; round_number(n) <= axes->high_hz; n++) {
        const double y = y_of(axes, round_number(n));

        if (round_number(n) < axes->low_hz)
            continue;
        put_rule(svg, LEFT, y, RIGHT, y);
        put_label(svg, LEFT - 6, y + 4, "end", round_number(n));
    }
    buffer_print(svg,
                 "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">Time (s)</text>\n"
                 "<text transform=\"translate(16 %d) rotate(-90)\" text-anchor=\"middle\">"
                 "Frequency (Hz)</text>\n",
                 (LEFT + RIGHT) / 2, BOTTOM + 38, (TOP + BOTTOM) / 2);
}

static void put_legend(struct buffer *svg, const struct axes *axes)
{
    const int size = 16;

    buffer_print(svg, "<text x=\"%d\" y=\"%d\">dBFS</text>\n", RIGHT + 14, TOP - 12);
    for (int shade = 0; shade < SHADES; shade++) {
        const int y = TOP + shade * size;

        buffer_print(svg, "<rect x=\"%d\" y=\"%d\" width=\"12\" height=\"%d\" fill=\"%s\"/>\n",
                     RIGHT + 14, y, size, colour_of(shade));
        if (shade % 2 == 0)
            put_label(svg, RIGHT + 31, y + 4, "start", axes->top_db - shade * SHADE_DB);
    }
}

/* A stroke of one point repeats that point, so that it is drawn as a dot. */
static void put_stroke(struct buffer *svg, const struct axes *axes, const struct stroke *stroke)
{
    buffer_print(svg, "<polyline points=\"");
    for (uint32_t i = 0; i < MAX(stroke->count, 2); i++) {
        const uint32_t n = MIN(i, stroke->count - 1);

        buffer_print(svg, "%s%.1f,%.1f", i > 0 ? " " : "", x_of(axes, stroke->times[n]),
                     y_of(axes, stroke->freqs[n]));
    }
    buffer_print(svg, "\"/>\n");
}

static void put_strokes(struct buffer *svg, const struct axes *axes, const struct plot *plot)
{
    for (size_t i = 0; i < plot->count;) {
        const int shade = shade_of(axes, plot->strokes[i].amp);

        buffer_print(svg,
                     "<g fill=\"none\" stroke=\"%s\" stroke-width=\"%.1f\" "
                     "stroke-linecap=\"round\" stroke-linejoin=\"round\">\n",
                     colour_of(shade), 2 - 0.1 * shade);
        for (; i < plot->count && shade_of(axes, plot->strokes[i].amp) == shade; i++)
            if (is_in_range(axes, &plot->strokes[i]))
                put_stroke(svg, axes, &plot->strokes[i]);
        buffer_print(svg, "</g>\n");
    }
}

void plot_encode_svg(const struct plot *plot, const char *title, struct buffer *svg)
{
    const struct axes axes = axes_for(plot);
    const int width = RIGHT + 66, height = BOTTOM + 50;

    buffer_print(svg,
                 "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
                 "viewBox=\"0 0 %d %d\" font-family=\"sans-serif\" font-size=\"13\">\n"
                 "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n"
                 "<text x=\"%d\" y=\"%d\">",
                 width, height, width, height, LEFT, TOP - 12);
    put_text(svg, title);
    buffer_print(svg, ": %" PRIu64 " track%s%s</text>\n", plot->tracks,
                 plot->tracks == 1 ? "" : "s",
                 plot->least_weight > 0 ? ", the faintest not drawn" : "");
    put_axes(svg, &axes);
    put_legend(svg, &axes);
    put_strokes(svg, &axes, plot);
    buffer_print(svg,
                 "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"none\" "
                 "stroke=\"#444\"/>\n</svg>\n",
                 LEFT, TOP, PLOT_WIDTH, HEIGHT);
}
