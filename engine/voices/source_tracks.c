/*
 * The source that plays a set of partial tracks, on a key or in a slot: where it reads them, and
 * how a new one gets its phase.
 */
#include "engine/voices/source_tracks.h"

#include "engine/shared/quick_math.h"
#include "engine/voices/row_random.h"
#include "engine/voices/track_formants.h"

/* The formants take this long to follow a guess at the partials' spacing. */
#define SPACING_SECONDS 0.02F

#define LONGEST_TRAVEL                                                                             \
    0.1 /* seconds in one span; a position that routes move further has jumped                     \
         */

/* An attack is played at its own speed from this long before it to this long after. */
#define ATTACK_LEAD 0.003
#define ATTACK_LENGTH 0.015
#define CATCHING_UP 5 /* the playhead has caught up after this many times as long */

REALTIME static void start(struct voice *voice, const struct note_start *note)
{
    struct track_state *tracks = &voice->state.tracks;
    struct partials *partials = &voice->partials;
    const struct source_memory memory = voice->memory;
    const struct track_rows rows = {source_column(memory, 0), source_column(memory, 1),
                                    source_column(memory, 2), source_column(memory, 3),
                                    source_column(memory, 4), source_column(memory, 5),
                                    source_column(memory, 6), source_column(memory, 7),
                                    source_column(memory, 8), source_column(memory, 9)};

    _Static_assert(sizeof rows <= SOURCE_COLUMNS * sizeof(void *), "every column needs memory");
    *tracks = (struct track_state){
        .set = note->tracks,
        .row_map = {rows, .per_hz = (float)(1 / note->root_hz), .capacity = note->partials},
        .sent = note->seek,
        .seek = note->seek,
        .laps = NAN,
    };
    partials->ratio = partials->number = rows.ratio;
    partials->ratio_correction = rows.ratio_correction;
    partials->least_steps_a_second = track_noise_steps(tracks->set->kind);
    partials->has_rumble = partials->come_and_go = partials->glide = true;
    if (tracks->set->kind == TRACKS_PLAIN)
        partials->noise = rows.noise;
    if (tracks->set->has_pans) {
        partials->pan_from = rows.pan_from;
        partials->pan_to = rows.pan;
    }
}

static double position_at(const struct note_seek *seek, uint64_t frame, uint32_t rate)
{
    return playhead_position(&seek->head, (double)(int64_t)(frame - seek->frame) / rate);
}

REALTIME static void seek_to(struct voice *voice, uint64_t frame, const struct note_seek *seek,
                             uint64_t frames, uint32_t rate)
{
    struct track_state *tracks = &voice->state.tracks;
    const double ahead = position_at(&tracks->seek, seek->frame, rate) -
                         position_at(&tracks->sent, seek->frame, rate);

    tracks->sent = tracks->seek = *seek;
    tracks->seek.head.position += tracks->is_driven ? ahead : 0;
    tracks->laps = NAN;
    if (frame > voice->start)
        tracks->blend_end = MAX(tracks->blend_end, frame + frames);
}

/* Once routes have moved the speed or the loop, the playhead gets a new course at every knot. */
static void drive_playhead(struct voice *voice, uint32_t rate)
{
    struct track_state *tracks = &voice->state.tracks;
    const float *values = voice->values;
    const float speed = values[VOICE_TRACK_SPEED];
    const float last_speed = voice_has_sounded(voice) ? tracks->speed_offset : speed;
    struct playhead head = tracks->sent.head;

    tracks->is_driven |= speed != 0 || values[VOICE_LOOP_START] != 0 || values[VOICE_LOOP_END] != 0;
    if (!tracks->is_driven)
        return;
    head.position = position_at(&tracks->seek, voice->last_knot, rate);
    head.speed += (last_speed + speed) / 2;
    if (head.loop_to > head.loop_from) {
        head.loop_from = CLAMP(head.loop_from + values[VOICE_LOOP_START], 0, tracks->set->duration);
        head.loop_to = CLAMP(head.loop_to + values[VOICE_LOOP_END], 0, tracks->set->duration);
        head.loop_to = MAX(head.loop_to, head.loop_from + SHORTEST_LOOP_SECONDS);
    }
    tracks->seek = (struct note_seek){voice->last_knot, head};
    tracks->speed_offset = speed;
    tracks->laps = 0;
}

/* Returns how far routes move the position in the present span, unless they make it jump. */
static double follow_position(struct voice *voice, uint32_t rate)
{
    struct track_state *tracks = &voice->state.tracks;
    const float offset = voice->values[VOICE_TRACK_POSITION];
    const double travel = voice_has_sounded(voice) ? offset - tracks->position_offset : 0;

    tracks->position_offset = offset;
    if (fabs(travel) < LONGEST_TRAVEL)
        return travel;
    tracks->blend_end = MAX(tracks->blend_end, voice->last_knot + declick_frames(rate));
    return 0;
}

/* Adds the routes' offset to the playhead's position. An offset does not lead out of a loop. */
static double offset_position(const struct track_state *tracks, double position)
{
    const struct playhead *head = &tracks->seek.head;
    const double length = head->loop_to - head->loop_from;
    const double moved = position + tracks->position_offset;

    if (length <= 0 || moved <= MAX(head->loop_to, position))
        return moved;
    return moved - floor((moved - head->loop_from) / length) * length;
}

static double seconds_since_seek(const struct voice *voice, uint64_t frame, uint32_t rate)
{
    return (double)(int64_t)(frame - voice->state.tracks.seek.frame) / rate;
}

/* Maps a distance from an attack, of which the first `length` is to pass at its own speed. */
static double hurry(double distance, double length, double room, double speed)
{
    length = MIN(length, room / CATCHING_UP);

    const double end = length * CATCHING_UP, corner = length * speed;

    if (distance >= end)
        return distance;
    return distance < corner ? distance / speed
                             : length + (distance - corner) * (end - length) / (end - corner);
}

/* Returns where tracks are read for a slow playhead, so that their attacks stay short. */
static double sharp_position(const struct track_set *set, double position, double speed)
{
    uint32_t next = 0;

    if (speed <= 0 || speed >= 1)
        return position;
    for (uint32_t end = set->attack_count; next < end;) {
        const uint32_t middle = (next + end) / 2;

        if (set->attacks[middle] <= position)
            next = middle + 1;
        else
            end = middle;
    }

    const bool has_last = next > 0, has_next = next < set->attack_count;
    const double last = has_last ? set->attacks[next - 1] : 0;
    const double coming = has_next ? set->attacks[next] : MAX(set->duration, position);
    const double border = coming - MIN(ATTACK_LEAD * CATCHING_UP, (coming - last) / 2);

    if (has_next && position > border)
        return coming - hurry(coming - position, ATTACK_LEAD, coming - border, speed);
    return has_last ? last + hurry(position - last, ATTACK_LENGTH, border - last, speed) : position;
}

/* Finds where the present span ends in the set, and how far it moves there. */
static void move_playhead(struct voice *voice, double seconds, double span_seconds,
                          double routed_travel)
{
    struct track_state *tracks = &voice->state.tracks;
    const struct track_set *set = tracks->set;
    const double position = offset_position(tracks, playhead_position(&tracks->seek.head, seconds));
    const double speed = tracks->seek.head.speed, last = tracks->position;

    tracks->position = position;
    tracks->travel = speed * span_seconds + routed_travel;
    if (set->attack_count > 0 && !tracks->is_driven) {
        tracks->position = sharp_position(set, position, speed);
        tracks->travel = tracks->position - sharp_position(set, position - tracks->travel, speed);
    }
    tracks->is_smooth = tracks->knot == voice->last_knot && tracks->blend_end <= voice->last_knot &&
                        fabs(tracks->position - tracks->travel - last) < 1e-6;
    tracks->knot = voice->next_knot;
}

static void move_formants(struct voice *voice, struct reading *readings, uint32_t count,
                          uint32_t rate)
{
    struct track_state *tracks = &voice->state.tracks;
    const double keep = voice->values[VOICE_KEEP_FORMANTS];
    const double shift = voice->values[VOICE_TRACK_FORMANT_SHIFT];

    if (keep == 0 && shift == 0)
        return;

    const float pitch = track_set_pitch(tracks->set, tracks->position);
    const float spacing = track_formants_spacing(readings, count, pitch);
    const float seconds = (float)(voice->next_knot - voice->last_knot) / (float)rate;
    const double octaves = keep * log2(MAX(track_transposition(voice, rate), 1e-6)) - shift / 12;

    if (spacing == 0)
        return;
    tracks->spacing +=
        (spacing - tracks->spacing) * (tracks->spacing > 0 ? MIN(seconds / SPACING_SECONDS, 1) : 1);
    track_formants_move(readings, count, tracks->spacing, (float)exp2(octaves));
}

/* Fills `readings` with the tracks as they are to sound at the next knot. Returns how many. */
static uint32_t read_tracks(struct voice *voice, struct reading *readings, uint32_t rate)
{
    const struct track_state *tracks = &voice->state.tracks;
    const struct track_set *set = tracks->set;
    uint32_t count = tracks->position > -TRACK_FADE_SECONDS
                         ? track_set_read(set, tracks->position, tracks->travel, readings)
                         : 0;

    if (set->kind == TRACKS_MEASURED)
        count = track_steering_sift(voice, readings, count, rate);
    move_formants(voice, readings, count, rate);
    return count;
}

/* Moves the rows on to the next knot. A row that has a new track starts from silence. */
static void follow_tracks(struct voice *voice, const struct voice_context *context)
{
    struct track_state *tracks = &voice->state.tracks;
    const struct voice_rows *rows = &voice->rows;
    const uint32_t rate = context->design->rate;

    drive_playhead(voice, rate);

    const double routed_travel = follow_position(voice, rate);
    const double seconds = seconds_since_seek(voice, voice->next_knot, rate);
    const double laps = playhead_laps(&tracks->seek.head, seconds);
    const uint64_t span = voice->next_knot - voice->last_knot;

    if (laps != tracks->laps && !isnan(tracks->laps))
        tracks->blend_end = MAX(tracks->blend_end, voice->last_knot + declick_frames(rate));
    tracks->laps = laps;

    const uint64_t blend = MAX(tracks->blend_end, voice->next_knot) - voice->last_knot;

    move_playhead(voice, seconds, (double)span / rate, routed_travel);
    track_row_map_step(&tracks->row_map, read_tracks(voice, context->scratch->readings, rate),
                       tracks->travel, (float)span / (float)blend, rows->from, context->scratch);
    voice->partials.count = voice->partials.drawbar_reach = tracks->row_map.reach;
    voice->partials.yielded = tracks->row_map.yielded;
    for (uint32_t i = 0; i < context->scratch->born_count; i++)
        rows->from[context->scratch->born[i]] = 0;
}

/* A morph draws each track to the nearest harmonic. */
WIDEST_VECTORS static void write_rows(const struct voice *voice, float morph)
{
    const float *ratios = voice->state.tracks.row_map.rows.ratio;
    const float *amps = voice->state.tracks.row_map.rows.amp;
    const struct voice_rows rows = voice->rows;
    const size_t count = voice->partials.count;

    INDEPENDENT_ROWS
    for (size_t i = 0; i < count; i++) {
        const float harmonic = at_least((float)(int32_t)(ratios[i] + 0.5F), 1);

        rows.ratio_to[i] = mix(ratios[i], harmonic, morph);
        rows.gain[i] = amps[i];
    }
}

REALTIME static enum staleness read_partials(struct voice *voice, const struct knot *knot,
                                             enum staleness stale)
{
    (void)stale;
    follow_tracks(voice, knot->context);
    write_rows(voice, knot->morph);
    return STALE_RATIOS;
}

/*
 * Returns a new track's phase. A track that is entered at its start has its stored phase there. One
 * that is entered further on gets a random phase, since many tracks in step would click.
 */
static double birth_cycles(const struct voice *voice, uint32_t row, uint32_t rate)
{
    const struct track_state *tracks = &voice->state.tracks;
    const uint32_t index = tracks->row_map.rows.track[row];
    const struct track *track = &tracks->set->tracks[index];
    const double span = (double)(voice->next_knot - voice->last_knot) / rate;
    const double speed = tracks->travel / span;
    const double past = tracks->position - tracks->travel - track->start;

    if (past > TRACK_FADE_SECONDS || speed < 0)
        return random_cycles(~voice->seed, index);

    const double frames = speed > 1e-6 ? past / speed * rate : 0;

    return track->phase + frames * voice->rows.ratio_to[row] * step_cycles(voice->pitch[1]);
}

REALTIME static void finish(struct voice *voice, const struct knot *knot)
{
    const struct track_state *tracks = &voice->state.tracks;
    const struct track_scratch *scratch = knot->context->scratch;

    track_noise_add(voice, knot);
    for (uint32_t i = 0; i < scratch->born_count; i++) {
        const uint32_t row = scratch->born[i];
        const double cycles = birth_cycles(voice, row, knot->rate);

        voice->rows.ratio_from[row] = voice->rows.ratio_to[row];
        voice_set_phase(voice, row, tracks->row_map.rows.track[row], cycles - floor(cycles));
    }
    if (tracks->set->kind == TRACKS_MEASURED)
        track_steering_apply(voice, knot->rate);
}

const struct source source_tracks = {
    .start = start, .read = read_partials, .finish = finish, .seek = seek_to};
