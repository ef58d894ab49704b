#include "control/commands/job.h"

#include <stdlib.h>

static void work(void *data)
{
    struct job *job = data;

    job->ok = job->kind->work(job, &job->error);
}

void job_work(struct job *job)
{
    /* A payload that was left half built cannot safely be freed. */
    if (!memory_guard(work, job, &job->error))
        job->payload = NULL;
}

void job_free(struct job *job)
{
    if (job->payload && job->kind->free_payload)
        job->kind->free_payload(job->payload);
    library_free(&job->library);
    free(job->call);
    free(job);
}
