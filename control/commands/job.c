#include "control/commands/job.h"

#include <stdlib.h>

void job_work(struct job *job)
{
    job->ok = job->kind->work(job, &job->error);
}

void job_free(struct job *job)
{
    if (job->payload && job->kind->free_payload)
        job->kind->free_payload(job->payload);
    library_free(&job->library);
    free(job->call);
    free(job);
}
