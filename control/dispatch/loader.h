/*
 * The loader thread, which does the jobs one at a time and in order. Only the control thread may
 * call these functions.
 */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "control/commands/job.h"
#include "engine/shared/queue.h"

enum {
    MOST_JOBS = 32
};

struct loader {
    struct queue waiting, done; /* both hold a struct job * for each job */
    struct job *slots[2][MOST_JOBS];
    sem_t work;
    pthread_t thread;
    _Atomic int64_t busy_since_ns;      /* when the current job began; 0 between jobs */
    int64_t worked_ns, seen_working_ns; /* the thread's CPU time, and when it last grew */
    int wake_fd;                        /* an eventfd, signalled when a job is done */
};

bool loader_start(struct loader *loader, int wake_fd);

/*
 * Takes ownership of the job. There are never MOST_JOBS at once, because a job that a message
 * starts holds up either all later messages or those for its track slot.
 */
void loader_submit(struct loader *loader, struct job *job);

/* Returns the oldest job that is done, or NULL. */
struct job *loader_collect(struct loader *loader);

/* Returns when the thread was last seen idle or working, so that the watchdog can tell a hang. */
int64_t loader_progress_ns(struct loader *loader, int64_t now_ns);

/* Ends the thread after the jobs that wait. Returns false if that takes longer than allowed. */
bool loader_stop(struct loader *loader, int milliseconds);
