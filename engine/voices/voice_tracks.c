/* The side of a voice that plays tracks: where it reads them, and how a new one gets its phase. */
#include "engine/voices/voice.h"

void voice_seek(struct voice *voice, uint64_t frame, const struct note_seek *seek, uint64_t frames)
{
    voice->tracks.seek = *seek;
    voice->tracks.laps = NAN;
    if (frame > voice->start)
        voice->tracks.blend_end = MAX(voice->tracks.blend_end, frame + frames);
}

static double seconds_since_seek(const struct voice *voice, uint64_t frame, uint32_t rate)
{
    return (double)(int64_t)(frame - voice->tracks.seek.frame) / rate;
}

void voice_follow_tracks(struct voice *voice, const struct voice_context *context)
{
    struct voice_tracks *tracks = &voice->tracks;
    const struct voice_rows *rows = &voice->rows;
    const uint32_t rate = context->design->rate;
    const double seconds = seconds_since_seek(voice, voice->next_knot, rate);
    const double laps = playhead_laps(&tracks->seek.head, seconds);
    const uint64_t span = voice->next_knot - voice->last_knot;

    if (laps != tracks->laps && !isnan(tracks->laps))
        tracks->blend_end = MAX(tracks->blend_end, voice->last_knot + declick_frames(rate));
    tracks->laps = laps;

    const uint64_t blend = MAX(tracks->blend_end, voice->next_knot) - voice->last_knot;

    memcpy(rows->ratio_from, rows->ratio_to, voice->partials * sizeof(float));
    track_row_map_step(&tracks->row_map, playhead_position(&tracks->seek.head, seconds),
                       tracks->seek.head.speed * (double)span / rate, (float)span / (float)blend,
                       rows->from, context->scratch);
    voice->partials = tracks->row_map.reach;
    for (uint32_t i = 0; i < context->scratch->born_count; i++)
        rows->from[context->scratch->born[i]] = 0;
}

/*
 * Returns a new track's phase. A track that is entered at its start has its stored phase there. One
 * that is entered further on gets a random phase, since many tracks in step would click.
 */
static double birth_cycles(const struct voice *voice, uint32_t row, uint32_t rate)
{
    const struct voice_tracks *tracks = &voice->tracks;
    const struct playhead *head = &tracks->seek.head;
    const uint32_t index = tracks->row_map.rows.track[row];
    const struct track *track = &tracks->row_map.set->tracks[index];
    const double span = (double)(voice->next_knot - voice->last_knot) / rate;
    const double past = playhead_position(head, seconds_since_seek(voice, voice->next_knot, rate)) -
                        head->speed * span - track->start;

    if (past > TRACK_FADE_SECONDS || head->speed < 0)
        return random_cycles(~voice->seed, index);

    const double frames = head->speed > 1e-6 ? past / head->speed * rate : 0;

    return track->phase + frames * voice->rows.ratio_to[row] * step_cycles(voice->pitch[1]);
}

void voice_start_tracks(struct voice *voice, const struct voice_context *context)
{
    for (uint32_t i = 0; i < context->scratch->born_count; i++) {
        const uint32_t row = context->scratch->born[i];
        const double cycles = birth_cycles(voice, row, context->design->rate);

        voice->rows.ratio_from[row] = voice->rows.ratio_to[row];
        voice_set_phase(voice, row, voice->tracks.row_map.rows.track[row], cycles - floor(cycles));
    }
}
