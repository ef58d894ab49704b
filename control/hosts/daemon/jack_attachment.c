#include "control/hosts/daemon/jack_attachment.h"

#include "control/base/sleep.h"
#include "control/base/thread.h"

#define FADE_SECONDS 0.1
#define IDLE_CHECKS_LIMIT                                                                          \
    12 /* a count and not a time, since the daemon itself may have been suspended */

/* Puts the control thread just below the audio thread, so that a busy machine delays neither MIDI
 * nor timetagged bundles.
 */
static void follow_priority(struct jack_attachment *attachment)
{
    const int priority = attachment->connector->audio_priority - 1;

    if (priority > 0 && priority != attachment->priority)
        thread_set_own_priority(priority);
    attachment->priority = priority;
}

static bool leave(struct jack_attachment *attachment)
{
    struct control *control = attachment->control;

    attachment->leaving = !jack_host_let_go(attachment->jack);
    if (attachment->leaving)
        return false;
    attachment->earlier_xruns += jack_host_stats(attachment->jack).xruns;
    control->counters.late += link_stats(&control->synth.link).late;
    attachment->jack = NULL;
    link_detach(&control->synth.link);
    beat_clock_begin_gap(&control->synth.clock);
    connector_return(attachment->connector);
    midi_input_forget_jack(attachment->midi);
    return true;
}

bool attachment_follow(struct jack_attachment *attachment)
{
    struct connector_offer offer;

    if (attachment->jack) {
        const struct jack_stats stats = jack_host_stats(attachment->jack);

        if (!(attachment->leaving || stats.lost || stats.rate_changed) || !leave(attachment))
            return false;
        log_line(LOG_WARNING, stats.rate_changed && !stats.lost
                                  ? "the JACK server has changed its sample rate"
                                  : "lost the JACK server");
        return true;
    }
    if (!connector_take_offer(attachment->connector, &offer))
        return false;
    attachment->jack = offer.jack;
    attachment->idle_checks = 0;
    attachment->progress_ns = monotonic_ns();
    control_attach(attachment->control, offer.engine, &offer.config);
    follow_priority(attachment);
    log_line(LOG_INFO, "joined JACK: %u Hz, period %u, %s kernel", offer.config.design.rate,
             jack_host_stats(attachment->jack).period, engine_kernel_name(&offer.config));
    return true;
}

void attachment_check_progress(struct jack_attachment *attachment, int64_t now_ns)
{
    const struct jack_stats stats =
        attachment->jack ? jack_host_stats(attachment->jack) : (struct jack_stats){0};

    follow_priority(attachment);

    /* A freewheeling server waits for its slowest client, for as long as that takes. */
    if (!attachment->jack || stats.periods != attachment->periods ||
        (stats.freewheeling && !stats.in_callback)) {
        attachment->periods = stats.periods;
        attachment->progress_ns = now_ns;
        attachment->idle_checks = 0;
    } else if (!stats.in_callback && ++attachment->idle_checks > IDLE_CHECKS_LIMIT) {
        attachment->leaving = true;
    }
}

bool attachment_timebase(struct jack_attachment *attachment, struct timebase *timebase)
{
    const struct engine_link *link = &attachment->control->synth.link;

    *timebase = (struct timebase){.now_ns = monotonic_ns()};
    if (!attachment->jack)
        return true;

    const uint32_t period = jack_host_stats(attachment->jack).period;
    const uint64_t lead = period + link_frames(link, attachment->control->settings->lookahead);

    timebase->lead_ns = (int64_t)lead * NS_PER_SECOND / link->config.design.rate;
    timebase->last_frame =
        link_stats(link).frame + lead + link_frames(link, 0.05) + 2 * (uint64_t)period;
    return frame_clock_read(jack_host_clock(attachment->jack), &timebase->line);
}

/* Waits until the engine has rendered so many more frames, the server goes, or time is up. */
static void wait_past(const struct jack_attachment *attachment, uint64_t frames,
                      int64_t deadline_ns)
{
    const struct engine_link *link = &attachment->control->synth.link;
    const uint64_t frame = link_stats(link).frame + frames;

    while (link_stats(link).frame < frame && monotonic_ns() < deadline_ns &&
           !jack_host_stats(attachment->jack).lost)
        sleep_ns(NS_PER_MS);
}

bool attachment_stop(struct jack_attachment *attachment)
{
    struct engine_link *link = &attachment->control->synth.link;
    const int64_t deadline_ns = monotonic_ns() + NS_PER_SECOND;

    if (attachment->jack) {
        const uint64_t slack = 3 * (uint64_t)jack_host_stats(attachment->jack).period +
                               link_frames(link, attachment->control->settings->lookahead);

        link_begin(link, 0);
        synth_set_gain(&attachment->control->synth, 0, FADE_SECONDS);
        link_flush(link);
        wait_past(attachment, link_frames(link, FADE_SECONDS) + slack, deadline_ns);
        while (!leave(attachment)) {
            if (monotonic_ns() > deadline_ns + NS_PER_SECOND)
                return false;
            sleep_ns(NS_PER_MS);
        }
    }
    return connector_stop(attachment->connector);
}
