/*
 * Scala's scale (.scl) and keyboard map (.kbm) files, and Ableton's scales (.ascl), which add a
 * reference pitch in a comment. Any thread but the audio thread.
 */
#pragma once

#include "control/base/file_name.h"
#include "control/model/tuning.h"

enum {
    MAX_DEGREES = 65536 /* of a scale, and entries of a map */
};

/*
 * Without a map or a reference pitch, degree 0 is key 60 at middle C. The tuning is only written on
 * success.
 */
bool scala_parse(const struct library_file *scale_file, const struct library_file *map_file,
                 struct tuning *tuning, struct error *error);
