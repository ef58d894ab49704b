#include "control/base/c_locale.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/base/memory.h"

static locale_t the_locale; /* written once */

static void create(void)
{
    the_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!the_locale)
        out_of_memory();
}

locale_t c_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, create);
    return the_locale;
}

int c_snprintf(char *to, size_t size, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    const int length = c_vsnprintf(to, size, format, arguments);
    va_end(arguments);
    return length;
}

int c_vsnprintf(char *to, size_t size, const char *format, va_list arguments)
{
    locale_t previous = uselocale(c_locale());
    const int length = vsnprintf(to, size, format, arguments);

    uselocale(previous);
    return length;
}

int c_vasprintf(char **to, const char *format, va_list arguments)
{
    locale_t previous = uselocale(c_locale());
    const int length = vasprintf(to, format, arguments);

    uselocale(previous);
    return length;
}

double c_strtod(const char *text, char **end)
{
    return strtod_l(text, end, c_locale());
}
