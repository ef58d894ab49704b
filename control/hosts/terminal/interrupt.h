/* Lets a long job notice Ctrl-C at a point where it can clean up. */
#pragma once

#include "control/base/error.h"

/* Holds back SIGINT, SIGTERM and SIGHUP. A closed pipe or a full quota becomes a write error. */
void interrupt_defer(void);

/* False, with an error, once one of the three has come. */
bool interrupt_check(struct error *error);
