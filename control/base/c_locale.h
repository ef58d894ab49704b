/*
 * The "C" locale, in which all numbers are read and written. The process's own locale cannot be
 * trusted, since any library may set it: printf() and strtod() would then use a decimal comma, and
 * in Turkish, "I" is not the capital of "i". Any thread but the audio thread.
 */
#pragma once

#include <locale.h>
#include <stdarg.h>
#include <stddef.h>

/* For uselocale(), and for functions such as strtod_l(). It lasts as long as the process. */
locale_t c_locale(void);

/* These behave as their namesakes do in the "C" locale. */
__attribute__((format(printf, 3, 4))) int c_snprintf(char *to, size_t size, const char *format,
                                                     ...);
__attribute__((format(printf, 3, 0))) int c_vsnprintf(char *to, size_t size, const char *format,
                                                      va_list arguments);
__attribute__((format(printf, 2, 0))) int c_vasprintf(char **to, const char *format,
                                                      va_list arguments);
double c_strtod(const char *text, char **end);
