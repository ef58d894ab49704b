#include "clients/partialctl/top/daemon_view.h"

#include <stdlib.h>
#include <string.h>

#include "clients/partialctl/reply.h"
#include "control/base/c_locale.h"

static void take_status(struct daemon_view *view, const struct message *reply)
{
    struct daemon_view_status *status = &view->status;

    *status = (struct daemon_view_status){
        .jack = reply_value(reply, "jack") != 0,
        .rate = reply_value(reply, "rate"),
        .period = reply_value(reply, "period"),
        .load = reply_value(reply, "load"),
        .voices = reply_value(reply, "voices"),
        .active = reply_value(reply, "active"),
        .tracks = reply_value(reply, "tracks"),
        .xruns = reply_value(reply, "xruns"),
        .late = reply_value(reply, "late"),
        .dropped = reply_value(reply, "dropped"),
        .shed = reply_value(reply, "shed"),
        .loading = reply_value(reply, "loading"),
        .waiting = reply_value(reply, "waiting"),
        .far = reply_value(reply, "far"),
        .autosaves = reply_value(reply, "autosave") != 0,
        .save_age = reply_value(reply, "save_age"),
        .tempo = reply_value(reply, "tempo"),
        .beat = reply_value(reply, "beat"),
    };
    snprintf(status->clock, sizeof status->clock, "%s",
             reply_text(reply, reply_find(reply, "clock")));
    snprintf(status->version, sizeof status->version, "%s",
             reply_text(reply, reply_find(reply, "version")));
    snprintf(status->kernel, sizeof status->kernel, "%s",
             reply_text(reply, reply_find(reply, "kernel")));
    snprintf(status->save_error, sizeof status->save_error, "%s",
             reply_text(reply, reply_find(reply, "save_error")));
    snprintf(status->unrestored, sizeof status->unrestored, "%s",
             reply_text(reply, reply_find(reply, "unrestored")));
}

static void take_meters(struct daemon_view *view, const struct message *reply)
{
    view->meter_count = MIN(reply->count / 2, (size_t)MAX_OUTPUTS);
    for (size_t i = 0; i < view->meter_count; i++)
        view->meters[i] =
            (struct daemon_view_meter){reply_number(reply, 2 * i), reply_number(reply, 2 * i + 1)};
}

static void take_spectrum(struct daemon_view *view, const struct message *reply)
{
    const double low = reply_number(reply, 0);
    const double high = reply_number(reply, 1);

    if (!(low >= 1 && high > low))
        return;
    view->low_hz = low;
    view->high_hz = high;
    view->band_count = MIN(reply->count - 2, (size_t)MAX_BANDS);
    for (size_t i = 0; i < view->band_count; i++)
        view->bands[i] = reply_number(reply, 2 + i);
}

static int compare_voices(const void *left, const void *right)
{
    const struct daemon_view_voice *a = left;
    const struct daemon_view_voice *b = right;

    if (a->channel != b->channel)
        return a->channel < b->channel ? -1 : 1;
    return (a->freq > b->freq) - (a->freq < b->freq);
}

static void take_voices(struct daemon_view *view, const struct message *reply)
{
    view->voice_count = MIN(reply->count / 4, (size_t)SHOWN_VOICES);
    for (size_t i = 0; i < view->voice_count; i++)
        view->voices[i] =
            (struct daemon_view_voice){reply_number(reply, 4 * i), reply_number(reply, 4 * i + 1),
                                       reply_number(reply, 4 * i + 3) != 0};
    qsort(view->voices, view->voice_count, sizeof *view->voices, compare_voices);
}

static void take_sources(struct daemon_view *view, const struct message *reply)
{
    view->sources[0] = '\0';
    for (size_t i = 0; i < reply->count; i++) {
        const size_t used = strlen(view->sources);

        snprintf(view->sources + used, sizeof view->sources - used, "%s%s", i > 0 ? ", " : "",
                 reply_text(reply, i));
    }
}

/* Outputs count from 1 here, as they do in the meters and in the names of the JACK ports. */
static void take_outputs(struct daemon_view *view, const struct message *reply)
{
    view->knows_outputs = true;
    view->outputs[0] = '\0';
    for (size_t i = 0; i + 1 < reply->count; i += 2) {
        const size_t used = strlen(view->outputs), room = sizeof view->outputs - used;
        const double output = reply_number(reply, i);

        if (i > 0 && output == reply_number(reply, i - 2))
            snprintf(view->outputs + used, room, ", %s", reply_text(reply, i + 1));
        else
            c_snprintf(view->outputs + used, room, "%s%.0f > %s", i > 0 ? "   " : "", output + 1,
                       reply_text(reply, i + 1));
    }
}

static void take_patches(struct daemon_view *view, const struct message *reply)
{
    view->patch_count = MIN(reply->count, (size_t)CHANNELS);
    for (size_t i = 0; i < view->patch_count; i++)
        snprintf(view->patches[i], sizeof view->patches[i], "%s", reply_text(reply, i));
}

static void take_errors(struct daemon_view *view, const struct message *reply)
{
    view->error_count = MIN(reply->count / 2, (size_t)SHOWN_ERRORS);
    for (size_t i = 0; i < view->error_count; i++) {
        const size_t at = 2 * (reply->count / 2 - 1 - i);

        view->errors[i].age = reply_number(reply, at);
        snprintf(view->errors[i].text, ERROR_SIZE, "%s", reply_text(reply, at + 1));
    }
}

void daemon_view_take(struct daemon_view *view, const struct message *reply)
{
    static const struct {
        const char *address;
        void (*take)(struct daemon_view *view, const struct message *reply);
    } takers[] = {
        {"/status.reply", take_status},
        {"/meters.reply", take_meters},
        {"/spectrum.reply", take_spectrum},
        {"/voice/list.reply", take_voices},
        {"/midi/sources.reply", take_sources},
        {"/errors.reply", take_errors},
        {"/output/connections.reply", take_outputs},
        {"/patch/names.reply", take_patches},
    };

    for (size_t i = 0; i < COUNT_OF(takers); i++)
        if (reply_is(reply, takers[i].address))
            takers[i].take(view, reply);
}
