/*
 * The loader threads, which do the work of jobs. Each job gets a thread to itself, so a small load
 * does not queue behind a large one. Threads are made as they are needed, and then kept. Only the
 * control thread may call these functions.
 *
 * Jobs that write files, that read a state, or that no message asked for take turns, in order. An
 * older save therefore never lands on a newer one, nor removes a file that a state is loading.
 */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "control/commands/job.h"
#include "control/commands/protocol_limits.h"

enum {
    MAX_LOADER_THREADS = MAX_LOADS + 1
};

struct loader_thread {
    pthread_t thread;
    sem_t work;
    struct job *job;                    /* NULL while it is idle; set before `work` is posted */
    _Atomic bool is_done;               /* the job may be collected */
    int64_t worked_ns, seen_working_ns; /* the thread's CPU time, and when it last grew */
    int64_t began_ns;                   /* when it was given the job */
    int wake_fd;
};

struct loader {
    struct loader_thread threads[MAX_LOADER_THREADS];
    size_t thread_count;
    struct buffer queued; /* a struct job * for each job that has no thread yet, oldest first */
    int wake_fd;          /* an eventfd, signalled when a job is done */
};

bool loader_start(struct loader *loader, int wake_fd);

/* Takes ownership of the job. If no thread can be made, the job waits for one that there is. */
void loader_submit(struct loader *loader, struct job *job);

/* Returns a job that is done, or NULL. */
struct job *loader_collect(struct loader *loader);

/* Returns when all threads were last seen idle or working, so that the watchdog can tell a hang. */
int64_t loader_progress_ns(struct loader *loader, int64_t now_ns);

/* Ends the threads after all jobs. Returns false if that takes longer than allowed. */
bool loader_stop(struct loader *loader, int milliseconds);
