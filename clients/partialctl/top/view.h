/* One frame of `top`. On a small screen, the least needed parts go first. */
#pragma once

#include "control/partialctl/top/display.h"
#include "control/partialctl/top/watch.h"

void view_draw(struct display *display, const struct watch *watch);
