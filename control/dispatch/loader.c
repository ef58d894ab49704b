#include "control/dispatch/loader.h"

#include <malloc.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "control/base/free_memory.h"
#include "control/base/thread.h"
#include "control/commands/targets.h"

#define LONGEST_JOB_NS (600 * NS_PER_SECOND)

enum {
    STACK_BYTES = 2 << 20,
    KEPT_HEAP_BYTES = 1 << 20,
};

static void *run(void *data)
{
    struct loader_thread *thread = data;

    pthread_setname_np(pthread_self(), "loader");
    for (;;) {
        if (sem_wait(&thread->work) != 0)
            continue;
        if (!thread->job)
            return NULL;
        job_work(thread->job);
        thread->is_done = true;
        eventfd_write(thread->wake_fd, 1);
    }
}

static struct loader_thread *add_thread(struct loader *loader)
{
    struct loader_thread *thread = &loader->threads[loader->thread_count];

    thread->wake_fd = loader->wake_fd;

    const bool ok = sem_init(&thread->work, 0, 0) == 0 &&
                    thread_start(&thread->thread, STACK_BYTES, run, thread);

    loader->thread_count += ok;
    return ok ? thread : NULL;
}

static struct loader_thread *find_idle_thread(struct loader *loader)
{
    struct error unused;

    for (size_t i = 0; i < loader->thread_count; i++)
        if (!loader->threads[i].job)
            return &loader->threads[i];
    return loader->thread_count < MAX_LOADER_THREADS && address_space_allows(STACK_BYTES, &unused)
               ? add_thread(loader)
               : NULL;
}

static bool takes_turns(const struct job *job)
{
    return job &&
           (!job->call || call_file_use(job->call) == SAVES_FILE || call_replaces_sound(job->call));
}

static void start_queued(struct loader *loader)
{
    struct job **jobs = (void *)loader->queued.data;
    bool is_turn_taken = false;
    size_t kept = 0;

    for (size_t i = 0; i < loader->thread_count; i++)
        is_turn_taken |= takes_turns(loader->threads[i].job);
    for (size_t i = 0; i < loader->queued.size / sizeof(struct job *); i++) {
        const bool in_turn = takes_turns(jobs[i]);
        struct loader_thread *thread = in_turn && is_turn_taken ? NULL : find_idle_thread(loader);

        is_turn_taken |= in_turn;
        if (thread) {
            thread->job = jobs[i];
            thread->began_ns = thread->seen_working_ns = monotonic_ns();
            sem_post(&thread->work);
        } else {
            jobs[kept++] = jobs[i];
        }
    }
    loader->queued.size = kept * sizeof(struct job *);
}

bool loader_start(struct loader *loader, int wake_fd)
{
#ifdef __GLIBC__
    /* glibc would set 64 MiB of address space aside for each thread's heap. */
    if (address_space_is_limited())
        mallopt(M_ARENA_MAX, 1);
    /* By default, each of those heaps would keep up to 64 MiB after a large load. */
    mallopt(M_MMAP_THRESHOLD, KEPT_HEAP_BYTES);
    mallopt(M_TRIM_THRESHOLD, KEPT_HEAP_BYTES);
#endif
    loader->wake_fd = wake_fd;
    return add_thread(loader) != NULL;
}

void loader_submit(struct loader *loader, struct job *job)
{
    buffer_append(&loader->queued, &job, sizeof(struct job *));
    start_queued(loader);
}

struct job *loader_collect(struct loader *loader)
{
    for (size_t i = 0; i < loader->thread_count; i++) {
        struct loader_thread *thread = &loader->threads[i];
        struct job *job = thread->job;

        if (thread->is_done) {
            thread->is_done = false;
            thread->job = NULL;
            start_queued(loader);
            return job;
        }
    }
    return NULL;
}

/* CPU time counts as progress: a large file may take minutes of it, and a hung disk takes none. */
static int64_t thread_progress_ns(struct loader_thread *thread, int64_t now_ns)
{
    clockid_t clock;

    if (!thread->job || thread->is_done)
        return now_ns;
    if (pthread_getcpuclockid(thread->thread, &clock) == 0 &&
        clock_ns(clock) != thread->worked_ns && now_ns - thread->began_ns < LONGEST_JOB_NS) {
        thread->worked_ns = clock_ns(clock);
        thread->seen_working_ns = now_ns;
    }
    return thread->seen_working_ns;
}

int64_t loader_progress_ns(struct loader *loader, int64_t now_ns)
{
    int64_t oldest_ns = now_ns;

    for (size_t i = 0; i < loader->thread_count; i++) {
        const int64_t progress_ns = thread_progress_ns(&loader->threads[i], now_ns);

        oldest_ns = MIN(oldest_ns, progress_ns);
    }
    return oldest_ns;
}

static bool is_busy(const struct loader *loader)
{
    for (size_t i = 0; i < loader->thread_count; i++)
        if (loader->threads[i].job)
            return true;
    return false;
}

bool loader_stop(struct loader *loader, int milliseconds)
{
    const int64_t deadline_ns = monotonic_ns() + milliseconds * NS_PER_MS;

    while (is_busy(loader)) {
        struct job *job = loader_collect(loader);

        if (job)
            job_free(job);
        else if (monotonic_ns() > deadline_ns)
            return false;
        else
            sleep_ns(NS_PER_MS);
    }
    for (size_t i = 0; i < loader->thread_count; i++) {
        sem_post(&loader->threads[i].work);
        pthread_join(loader->threads[i].thread, NULL);
        sem_destroy(&loader->threads[i].work);
    }
    buffer_free(&loader->queued);
    return true;
}
