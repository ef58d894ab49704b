/* Analyses a recording that is in memory into the bytes of an SDIF file. For a loader thread. */
#pragma once

#include <stdatomic.h>

#include "control/base/memory.h"

enum {
    MAX_UPLOADED_SECONDS = 300
};

/* Another thread may read and write it during the analysis. */
struct analysis_progress {
    atomic_int percent; /* from 1 to 100 during an analysis, and otherwise 0 */
    atomic_bool is_cancelled;
};

enum upload_result {
    UPLOAD_ANALYSED,
    UPLOAD_IS_NO_SOUND,
    UPLOAD_FAILED,
};

/* On success, `bytes` holds the SDIF file in place of the recording. */
enum upload_result upload_analyse(struct buffer *bytes, struct analysis_progress *progress,
                                  struct error *error);
