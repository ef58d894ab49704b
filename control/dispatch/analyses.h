/*
 * The exceptions that the rule of waiting makes for the analysis of an uploaded recording, which
 * can take many seconds. None changes what the slot is left with in the end. Control thread.
 */
#pragma once

#include "control/dispatch/loads.h"

/* Cancels the analyses whose result a waiting call would throw away. */
void analyses_cancel_for(const struct loads *loads, struct control *control,
                         const struct call *call);

/*
 * Whether a parcel only plays, stops, sets or asks about a slot that is being analysed, and may do
 * so now, with the slot's old sound.
 */
bool analyses_let_pass(const struct loads *loads, const struct control *control,
                       const struct parcel *parcel);
