/* Gives a host that has no audio thread an engine to run itself. */
#include "control/base/log.h"
#include "control/commands/control.h"

static bool start_thread(void *context, pthread_t *thread, void *(*run)(void *), void *argument)
{
    (void)context;
    return pthread_create(thread, NULL, run, argument) == 0;
}

bool control_create_engine(struct control *control, struct error *error)
{
    const struct engine_config config = control->synth.link.config;
    struct engine *engine = engine_create(&config);

    if (!engine)
        return fail(error, NO_MEMORY_FOR_ENGINE);
    if (!engine_start_workers(engine, start_thread, NULL))
        log_line(LOG_WARNING, "engine.threads: going on with %u, for lack of processors",
                 engine_stats(engine).threads);
    control_attach(control, engine, &config);
    return true;
}
