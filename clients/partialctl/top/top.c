/* `top`: polls the keyboard and the daemon in turn, and never waits long for either. */

#include "clients/partialctl/actions.h"
#include "clients/partialctl/top/levels.h"
#include "clients/partialctl/top/view.h"
#include "control/hosts/terminal/interrupt.h"
#include "control/hosts/terminal/usage.h"

enum {
    TURN_MS = 20,
    USUAL_COLUMNS = 80,
};

/* Fails if no daemon answers at the start, so that a wrong port gives an error and not a wait. */
static bool find_daemon(struct watch *watch, struct error *error)
{
    while (!watch_turn(watch, TURN_MS))
        continue;
    return watch->present || fail(error, "%s", watch->trouble.text);
}

static bool show(struct watch *watch, struct error *error)
{
    enum display_input input = INPUT_REDRAW;
    struct display display;
    struct error interruption;

    interrupt_defer();
    if (!display_open(&display, error))
        return false;
    while (input != INPUT_QUIT && interrupt_check(&interruption)) {
        if (watch_turn(watch, TURN_MS) || input == INPUT_REDRAW)
            view_draw(&display, watch);
        watch->bands = spectrum_bands(display.columns);
        input = display_wait(watch->asking ? 0 : TURN_MS);
        if (input == INPUT_PANIC)
            watch_panic(watch);
    }
    display_close(&display);
    return true;
}

int run_top(const struct client *client, int count, char **words)
{
    struct watch watch = {*client, .bands = spectrum_bands(USUAL_COLUMNS)};
    struct error error;

    if (!action_check_count(count, words, 0, &error))
        return usage_exit(&error);

    const bool ok = display_check(&error) && find_daemon(&watch, &error) && show(&watch, &error);

    watch_close(&watch);
    return action_finish(ok, &error);
}
