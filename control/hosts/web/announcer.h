/*
 * Announces OSC and OSCQuery over mDNS, through Avahi's daemon whenever that runs. It talks to
 * Avahi on a thread of its own, since D-Bus may keep it waiting. The functions are for the control
 * thread.
 */
#pragma once

#include "control/model/settings.h"

struct announcer;

/* Returns NULL if it cannot start, which the daemon can do without. */
struct announcer *announcer_start(const struct settings *settings, bool has_web);

/* Accepts NULL. */
void announcer_stop(struct announcer *announcer);
