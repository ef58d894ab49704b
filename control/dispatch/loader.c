#include "control/dispatch/loader.h"

#include <stdlib.h>
#include <sys/eventfd.h>

#include "control/base/thread.h"

#define LONGEST_JOB_NS (600 * NS_PER_SECOND)

static void *run(void *data)
{
    struct loader *loader = data;
    struct job *job = NULL;

    pthread_setname_np(pthread_self(), "loader");
    for (;;) {
        if (sem_wait(&loader->work) != 0)
            continue;
        if (!queue_pop(&loader->waiting, &job))
            return NULL;
        loader->busy_since_ns = monotonic_ns();
        job_work(job);
        loader->busy_since_ns = 0;
        queue_push(&loader->done, &job);
        eventfd_write(loader->wake_fd, 1);
    }
}

bool loader_start(struct loader *loader, int wake_fd)
{
    loader->wake_fd = wake_fd;
    queue_init(&loader->waiting, loader->slots[0], MOST_JOBS, sizeof(struct job *));
    queue_init(&loader->done, loader->slots[1], MOST_JOBS, sizeof(struct job *));
    return sem_init(&loader->work, 0, 0) == 0 &&
           pthread_create(&loader->thread, NULL, run, loader) == 0;
}

void loader_submit(struct loader *loader, struct job *job)
{
    if (!queue_push(&loader->waiting, &job))
        abort();
    sem_post(&loader->work);
}

struct job *loader_collect(struct loader *loader)
{
    struct job *job = NULL;

    queue_pop(&loader->done, &job);
    return job;
}

/* CPU time counts as progress: a large file may take minutes of it, and a hung disk takes none. */
int64_t loader_progress_ns(struct loader *loader, int64_t now_ns)
{
    const int64_t since_ns = loader->busy_since_ns;
    clockid_t clock;

    if (since_ns == 0)
        return now_ns;
    if (pthread_getcpuclockid(loader->thread, &clock) == 0 &&
        clock_ns(clock) != loader->worked_ns && now_ns - since_ns < LONGEST_JOB_NS) {
        loader->worked_ns = clock_ns(clock);
        loader->seen_working_ns = now_ns;
    }
    return MAX(since_ns, loader->seen_working_ns);
}

bool loader_stop(struct loader *loader, int milliseconds)
{
    struct job *job;

    sem_post(&loader->work);
    if (!thread_join_within(loader->thread, milliseconds))
        return false;
    while ((job = loader_collect(loader)))
        job_free(job);
    sem_destroy(&loader->work);
    return true;
}
