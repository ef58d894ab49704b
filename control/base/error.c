#include "control/base/error.h"

#include <stdarg.h>

#include "control/base/c_locale.h"
#include "control/base/text.h"

void error_set(struct error *error, const char *format, ...)
{
    char raw[ERROR_SIZE];
    va_list arguments;

    va_start(arguments, format);
    c_vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_escape(error->text, sizeof error->text, raw);
}

void error_locate(struct error *error, const char *format, ...)
{
    char place[ERROR_SIZE / 2];
    va_list arguments;

    va_start(arguments, format);
    c_vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    error_set(error, "%s: %s", place, error->text);
}
