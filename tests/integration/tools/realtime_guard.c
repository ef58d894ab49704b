/*
 * For LD_PRELOAD. Wraps a JACK client's process callback, and catches what it must not do: calls to
 * the allocator and to locks, and system calls of any kind, which a seccomp filter traps however
 * they are made. Reading the clock and signalling an eventfd are allowed.
 *
 * At exit it prints "guard: N periods, forbidden: WHAT".
 */
#include <jack/jack.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "engine/shared/common.h"
#include "tests/integration/tools/preload.h"

/* The callback runs on a thread of the guard's own, which can be filtered for good. */
static struct {
    JackProcessCallback callback;
    void *data;
    jack_nframes_t frames;
    sem_t go, done;
    _Atomic int wake_fd; /* an eventfd that the callback signalled, plus one */
    _Atomic unsigned long periods;
    const char *_Atomic forbidden;
} guard;

static _Thread_local __attribute__((tls_model("initial-exec"))) bool watching;

static void note(const char *what)
{
    if (!watching)
        return;

    /* The callback cannot safely go on, so its thread ends its period and waits for ever. */
    watching = false;
    guard.forbidden = what;
    sem_post(&guard.done);
    for (uint32_t never = 0;;)
        syscall(SYS_futex, &never, FUTEX_WAIT_PRIVATE, 0, NULL);
}

static void on_system_call(int signal)
{
    (void)signal;
    note("a system call");
}

/* Futexes pass, for the hand-over below; the wrappers further down catch the callback's. */
static void filter_system_calls(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_futex, 3, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_clock_gettime, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_rt_sigreturn, 1, 0),
        BPF_STMT(BPF_RET, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {COUNT_OF(rules), rules};
    const struct sigaction action = {.sa_handler = on_system_call};

    sigaction(SIGSYS, &action, NULL);
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0)
        guard.forbidden = "no seccomp filter to check with";
}

static void *run_callbacks(void *unused)
{
    filter_system_calls();
    while (sem_wait(&guard.go) == 0) {
        watching = true;
        guard.callback(guard.frames, guard.data);
        watching = false;
        guard.periods++;
        sem_post(&guard.done);
    }
    return unused;
}

static int on_process(jack_nframes_t frames, void *data)
{
    if (guard.forbidden)
        return 0;
    guard.frames = frames;
    guard.data = data;
    sem_post(&guard.go);
    sem_wait(&guard.done);

    const int fd = atomic_exchange(&guard.wake_fd, 0) - 1;

    return fd >= 0 ? eventfd_write(fd, 1) : 0;
}

int jack_set_process_callback(jack_client_t *client, JackProcessCallback process_callback,
                              void *arg)
{
    pthread_t thread;

    FIND_NEXT(jack_set_process_callback);
    if (!guard.callback) {
        sem_init(&guard.go, 0, 0);
        sem_init(&guard.done, 0, 0);
        pthread_create(&thread, NULL, run_callbacks, NULL);
    }
    guard.callback = process_callback;
    return next(client, on_process, arg);
}

int eventfd_write(int fd, eventfd_t value)
{
    FIND_NEXT(eventfd_write);
    if (!watching)
        return next(fd, value);
    guard.wake_fd = fd + 1;
    return 0;
}

#define FORBID(type, name, parameters, arguments)                                                  \
    type name parameters;                                                                          \
    type name parameters                                                                           \
    {                                                                                              \
        FIND_NEXT(name);                                                                           \
        note(#name);                                                                               \
        return next arguments;                                                                     \
    }

/* NOLINTBEGIN(readability-redundant-declaration,readability-inconsistent-declaration-*) */
/* clang-format off */
FORBID(void *, malloc, (size_t size), (size))
FORBID(void *, calloc, (size_t count, size_t size), (count, size))
FORBID(void *, realloc, (void *memory, size_t size), (memory, size))
FORBID(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
FORBID(int, posix_memalign, (void **to, size_t alignment, size_t size), (to, alignment, size))
FORBID(int, pthread_mutex_lock, (pthread_mutex_t *mutex), (mutex))
FORBID(int, pthread_rwlock_rdlock, (pthread_rwlock_t *lock), (lock))
FORBID(int, pthread_rwlock_wrlock, (pthread_rwlock_t *lock), (lock))
FORBID(int, pthread_spin_lock, (pthread_spinlock_t *lock), (lock))
FORBID(int, sem_wait, (sem_t *semaphore), (semaphore))
/* clang-format on */
/* NOLINTEND(readability-redundant-declaration,readability-inconsistent-declaration-*) */

void free(void *memory);
void free(void *memory)
{
    FIND_NEXT(free);
    note("free");
    next(memory);
}

__attribute__((destructor)) static void report(void)
{
    fprintf(stderr, "guard: %lu periods, forbidden: %s\n", guard.periods,
            guard.forbidden ? guard.forbidden : "nothing");
}
