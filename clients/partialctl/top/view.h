/* One frame of `top`. On a small screen, the least needed parts go first. */
#pragma once

#include "clients/partialctl/top/display.h"
#include "clients/partialctl/top/watch.h"

void view_draw(struct display *display, const struct watch *watch);
