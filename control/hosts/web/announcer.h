/*
 * Announces OSC and OSCQuery over mDNS, through Avahi's daemon whenever that runs. It talks to
 * Avahi on a thread of its own, since D-Bus may keep it waiting. The functions are for the control
 * thread. With PARTIALD_WITHOUT_AVAHI defined, it only says in the log that it cannot announce.
 */
#pragma once

#include "control/hosts/web/guard.h"
#include "control/model/settings.h"

struct announcer;

/* Returns NULL if it cannot start, which the daemon can do without. */
struct announcer *announcer_start(const struct settings *settings, bool has_web);

/*
 * Returns whether Avahi has given the machine a name since the last call, and copies it. After a
 * conflict with another machine, that is not the host name. Accepts NULL.
 */
bool announcer_take_host(struct announcer *announcer, char host[HOST_SIZE]);

/* Accepts NULL. */
void announcer_stop(struct announcer *announcer);
