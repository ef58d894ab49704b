#include "clients/partialctl/top/levels.h"

#include <math.h>

double level_decibels(double amplitude)
{
    return 20 * log10(MAX(amplitude, 1e-10));
}

enum style level_style(double decibels)
{
    if (decibels > -3)
        return STYLE_BAD;
    if (decibels > -18)
        return STYLE_HIGH;
    return decibels > -48 ? STYLE_GOOD : STYLE_QUIET;
}

const char *level_glyph(const struct display *display, double filled)
{
    const double eighths = round(filled * (double)EIGHTHS);

    return eighths < 1 ? NULL : display->glyphs->rising[(int)MIN(eighths, (double)EIGHTHS)];
}
