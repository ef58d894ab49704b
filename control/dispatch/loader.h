/* The thread that does the jobs, one at a time and in order. The control thread calls these. */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "control/commands/job.h"
#include "engine/shared/queue.h"

enum {
    MOST_JOBS = 32
};

struct loader {
    struct queue waiting, done; /* struct job * */
    struct job *slots[2][MOST_JOBS];
    sem_t work;
    pthread_t thread;
    _Atomic int64_t busy_since_ns;      /* 0 between jobs */
    int64_t worked_ns, seen_working_ns; /* its CPU time, and when that had last grown */
    int wake_fd;                        /* an eventfd, signalled when a job is done */
};

bool loader_start(struct loader *loader, int wake_fd);

/* There are only ever a few: a message's job holds up later ones, or those for its track slot. */
void loader_submit(struct loader *loader, struct job *job);

/* The oldest job that is done, or NULL. */
struct job *loader_collect(struct loader *loader);

/* When it was last known not to be stuck. */
int64_t loader_progress_ns(struct loader *loader, int64_t now_ns);

/* Lets the jobs that wait run first. False if the disk keeps it past the time limit. */
bool loader_stop(struct loader *loader, int milliseconds);
