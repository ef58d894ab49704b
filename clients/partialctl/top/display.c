#include "clients/partialctl/top/display.h"

#define NCURSES_WIDECHAR 1
#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#include "control/base/c_locale.h"
#include "control/base/text.h"

enum {
    CONTROL_L = 12,
    DEFAULT_COLOUR = -1,
};

static const struct glyphs unicode_glyphs = {
    {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"}, "■", "·", "┃", "·", "─", "┬", "│", "┤", "└", "…",
};

static const struct glyphs ascii_glyphs = {
    {" ", "_", "_", "_", "o", "o", "o", "#", "#"}, "=", ".", "|", ".", "-", "+", "|", "+", "+", ">",
};

/* A style's number is also that of its colour pair. */
static const struct {
    short colour;
    attr_t with_colour, without;
} styles[] = {
    [STYLE_PLAIN] = {DEFAULT_COLOUR, A_NORMAL, A_NORMAL},
    [STYLE_STRONG] = {DEFAULT_COLOUR, A_BOLD, A_BOLD},
    [STYLE_FAINT] = {DEFAULT_COLOUR, A_DIM, A_DIM},
    [STYLE_LABEL] = {COLOR_CYAN, A_NORMAL, A_NORMAL},
    [STYLE_TITLE] = {COLOR_CYAN, A_REVERSE, A_REVERSE},
    [STYLE_QUIET] = {COLOR_CYAN, A_NORMAL, A_NORMAL},
    [STYLE_GOOD] = {COLOR_GREEN, A_NORMAL, A_NORMAL},
    [STYLE_HIGH] = {COLOR_YELLOW, A_NORMAL, A_NORMAL},
    [STYLE_BAD] = {COLOR_RED, A_BOLD, A_BOLD},
};

bool display_check(struct error *error)
{
    return (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)) ||
           fail(error, "top needs a terminal; in a script, use 'status' or 'send /meters'");
}

static bool start_colours(void)
{
    const char *unwanted = getenv("NO_COLOR");

    if ((unwanted && *unwanted) || !has_colors() || start_color() == ERR ||
        use_default_colors() == ERR)
        return false;
    for (short style = 1; style < (short)COUNT_OF(styles); style++)
        init_pair(style, styles[style].colour, DEFAULT_COLOUR);
    return true;
}

bool display_open(struct display *display, struct error *error)
{
    const char *type = getenv("TERM");

    setlocale(LC_CTYPE, "");
    *display = (struct display){.unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0};
    display->glyphs = display->unicode ? &unicode_glyphs : &ascii_glyphs;
    display->terminal = newterm(NULL, stdout, stdin);
    if (!display->terminal || !tigetstr("cup")) {
        display_close(display);
        return fail(error, "top cannot draw on a terminal of type '%.64s'; check TERM",
                    type ? type : "");
    }
    display->colour = start_colours();
    cbreak();
    noecho();
    curs_set(0);
    return true;
}

void display_close(struct display *display)
{
    if (display->terminal) {
        endwin();
        delscreen(display->terminal);
    }
}

enum display_input display_wait(int wait_ms)
{
    timeout(wait_ms);

    const int key = getch();

    if (key == 'q' || key == 'Q' || !isatty(STDIN_FILENO)) /* isatty() fails after a hang-up */
        return INPUT_QUIT;
    if (key == 'p' || key == 'P')
        return INPUT_PANIC;
    if (key == CONTROL_L)
        clearok(curscr, TRUE);
    return key == KEY_RESIZE || key == CONTROL_L ? INPUT_REDRAW : INPUT_NONE;
}

void display_begin(struct display *display)
{
    erase();
    display->rows = LINES;
    display->columns = COLS;
}

void display_show(void)
{
    refresh();
}

static void use_style(const struct display *display, enum style style)
{
    attr_set(display->colour ? styles[style].with_colour : styles[style].without,
             (short)(display->colour ? style : 0), NULL);
}

/* Terminals disagree about characters of no width, so those are left out. */
static void put_text(struct pen *pen, const char *text)
{
    const struct display *display = pen->display;
    const int end = MIN(pen->end, display->columns);

    while (*text) {
        uint32_t code;
        const size_t length = text_character(text, &code);
        const bool known = code < 0x80 || (display->unicode && wcwidth((wchar_t)code) >= 0);
        const wchar_t character = known ? (wchar_t)code : L'?';
        const int width = wcwidth(character);

        if (width > 0 && pen->column + width <= end)
            mvaddnwstr(pen->row, pen->column, &character, 1);
        pen->column += width;
        text += length;
    }
}

void pen_print(struct pen *pen, enum style style, const char *format, ...)
{
    char raw[ERROR_SIZE];
    char safe[ERROR_SIZE];
    va_list arguments;

    va_start(arguments, format);
    c_vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_escape(safe, sizeof safe, raw);
    use_style(pen->display, style);
    put_text(pen, safe);
}
