/* Lets a long job notice Ctrl-C at a point where it can clean up. Main thread. */
#pragma once

#include "control/base/error.h"

/* Holds back SIGINT, SIGTERM and SIGHUP. A closed pipe or a full quota becomes a write error. */
void interrupt_defer(void);

/* Returns false, with an error, once one of those three signals has come. */
bool interrupt_check(struct error *error);
