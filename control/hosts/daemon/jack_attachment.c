#include "control/hosts/daemon/jack_attachment.h"

#include "control/base/sleep.h"

#define FADE_SECONDS 0.1
#define IDLE_CHECKS_LIMIT 12 /* counted, not timed: the daemon itself may have been stopped */

/* Just below the audio thread, so that a busy machine delays neither MIDI nor timetagged bundles.
 */
static void follow_priority(struct audio *audio)
{
    const struct sched_param parameters = {.sched_priority = audio->session->audio_priority - 1};

    if (parameters.sched_priority > 0 && parameters.sched_priority != audio->priority)
        sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters);
    audio->priority = parameters.sched_priority;
}

static bool leave(struct audio *audio)
{
    struct control *control = audio->control;

    audio->leaving = !jack_host_let_go(audio->jack);
    if (audio->leaving)
        return false;
    audio->earlier_xruns += jack_host_stats(audio->jack).xruns;
    control->counters.late += link_stats(&control->synth.link).late;
    audio->jack = NULL;
    link_detach(&control->synth.link);
    session_return(audio->session);
    midi_input_forget_jack(audio->midi);
    return true;
}

bool audio_follow(struct audio *audio)
{
    struct session_offer offer;

    if (audio->jack) {
        if (!(audio->leaving || jack_host_stats(audio->jack).lost) || !leave(audio))
            return false;
        log_line(LOG_WARNING, "lost the JACK server");
        return true;
    }
    if (!session_take_offer(audio->session, &offer))
        return false;
    audio->jack = offer.jack;
    audio->idle_checks = 0;
    audio->progress_ns = monotonic_ns();
    control_attach(audio->control, offer.engine, &offer.config);
    follow_priority(audio);
    log_line(LOG_INFO, "joined JACK: %u Hz, period %u, %s kernel", offer.config.design.rate,
             jack_host_stats(audio->jack).period, engine_kernel_name(&offer.config));
    return true;
}

void audio_check_progress(struct audio *audio, int64_t now_ns)
{
    const struct jack_stats stats =
        audio->jack ? jack_host_stats(audio->jack) : (struct jack_stats){0};

    follow_priority(audio);
    if (!audio->jack || stats.periods != audio->periods) {
        audio->periods = stats.periods;
        audio->progress_ns = now_ns;
        audio->idle_checks = 0;
    } else if (!stats.in_callback && ++audio->idle_checks > IDLE_CHECKS_LIMIT) {
        audio->leaving = true;
    }
}

bool audio_timebase(struct audio *audio, struct timebase *timebase)
{
    const struct link *link = &audio->control->synth.link;

    *timebase = (struct timebase){.now_ns = monotonic_ns()};
    if (!audio->jack)
        return true;

    const uint32_t period = jack_host_stats(audio->jack).period;
    const uint64_t lead = period + link_frames(link, audio->control->settings->lookahead);

    timebase->lead_ns = (int64_t)lead * NS_PER_SECOND / link->config.design.rate;
    timebase->last_frame =
        link_stats(link).frame + lead + link_frames(link, 0.05) + 2 * (uint64_t)period;
    return frame_clock_read(jack_host_clock(audio->jack), &timebase->line);
}

/* Waits until the engine is past a frame, for as long as that could reasonably take. */
static void wait_past(const struct audio *audio, uint64_t frames, int64_t deadline_ns)
{
    const struct link *link = &audio->control->synth.link;
    const uint64_t frame = link_stats(link).frame + frames;

    while (link_stats(link).frame < frame && monotonic_ns() < deadline_ns &&
           !jack_host_stats(audio->jack).lost)
        sleep_ns(NS_PER_MS);
}

bool audio_stop(struct audio *audio)
{
    struct link *link = &audio->control->synth.link;
    const int64_t deadline_ns = monotonic_ns() + NS_PER_SECOND;

    if (audio->jack) {
        const uint64_t slack = 3 * (uint64_t)jack_host_stats(audio->jack).period +
                               link_frames(link, audio->control->settings->lookahead);

        link_begin(link, 0);
        synth_set_gain(&audio->control->synth, 0, FADE_SECONDS);
        link_flush(link);
        wait_past(audio, link_frames(link, FADE_SECONDS) + slack, deadline_ns);
        while (!leave(audio)) {
            if (monotonic_ns() > deadline_ns + NS_PER_SECOND)
                return false;
            sleep_ns(NS_PER_MS);
        }
    }
    return session_stop(audio->session);
}
