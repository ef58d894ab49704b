/* Draws one frame of `top`. A small screen leaves out the least needed parts. Main thread. */
#pragma once

#include "clients/partialctl/top/display.h"
#include "clients/partialctl/top/watch.h"

void view_draw(struct display *display, const struct watch *watch);
