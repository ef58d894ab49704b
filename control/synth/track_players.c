#include "control/synth/track_players.h"

#include "control/base/limits.h"
#include "control/model/output_list.h"
#include "control/model/phase_design.h"
#include "control/model/step_calculator.h"
#include "control/synth/voice_allocator.h"

/*
 * The pitch of a slot's voice when it is not transposed. Only the ratio to this is heard, and
 * at so high a pitch the frequency grid hardly rounds that ratio.
 */
#define ROOT_HZ 65536

void players_init(struct players *players, struct engine_link *link)
{
    *players = (struct players){.link = link};
    for (size_t slot = 0; slot < TRACK_SLOTS; slot++)
        field_set_defaults(player_table(), &players->slots[slot].values);
}

void players_free(struct players *players)
{
    for (struct player *player = players->slots; player < players->slots + TRACK_SLOTS; player++) {
        asset_release(player->tracks.set);
        link_retire(players->link, asset_release, player->voice_sets[0]);
        link_retire(players->link, asset_release, player->voice_sets[1]);
    }
}

/* Returns the seconds from `since` to the end of a playing slot, or infinity if it never ends. */
static double lifetime(const struct player *player)
{
    const struct playhead head = transport_playhead(&player->values.transport, player->tracks.set);
    const double edge =
        head.speed > 0 ? player->tracks.set->duration + TRACK_FADE_SECONDS : -TRACK_FADE_SECONDS;

    return head.speed == 0 || player->values.transport.loop ? INFINITY
                                                            : (edge - head.position) / head.speed;
}

struct player_values players_values(const struct players *players, uint32_t slot)
{
    const struct player *player = &players->slots[slot];
    const double elapsed = link_clock(players->link) - player->since;
    struct player_values values = player->values;

    if (values.playing) {
        const struct playhead head = transport_playhead(&values.transport, player->tracks.set);
        const double position = playhead_position(&head, elapsed);

        values.playing = elapsed < lifetime(player);
        values.transport.position = CLAMP(position, 0, player->tracks.set->duration);
    }
    return values;
}

bool players_have_room(const struct players *players, uint32_t slot, const struct track_set *set,
                       struct error *error)
{
    size_t total = set->point_count;

    for (uint32_t i = 0; i < TRACK_SLOTS; i++)
        if (i != slot && players->slots[i].tracks.set)
            total += players->slots[i].tracks.set->point_count;
    return total <= MAX_SLOTS_BREAKPOINTS ||
           fail(error, "all slots together would be past the limit of %d breakpoints",
                MAX_SLOTS_BREAKPOINTS);
}

static void *add_op(const struct players *players, uint32_t slot, struct op op, size_t item_size)
{
    op.first = players->link->config.voices + 2 * slot + players->slots[slot].voice;
    return link_add(players->link, op, item_size);
}

static struct phase_step pitch(const struct players *players, double transpose)
{
    const struct phase_design *design = &players->link->config.design;

    return step_calculate(freq_to_scaled(ROOT_HZ * exp2(transpose / 12), design), design);
}

static struct note_seek seek(const struct players *players, const struct player *player)
{
    return (struct note_seek){link_now(players->link),
                              transport_playhead(&player->values.transport, player->tracks.set)};
}

static void fill_values(float *to, const struct player_values *values)
{
    struct patch_values plain = *patch_defaults();

    plain.engine[VOICE_GAIN] = values->gain;
    plain.engine[VOICE_PAN] = values->pan;
    plain.engine[VOICE_KEEP_FORMANTS] = values->keep_formants;
    plain.engine[VOICE_TRACK_FORMANT_SHIFT] = values->formant_shift;
    plain.engine[VOICE_SEND] = values->reverb;
    plain.engine[VOICE_OUTPUT] = values->output + 1;
    plain.engine[VOICE_ATTACK] = TRACK_FADE_SECONDS;
    plain.engine[VOICE_DETUNE] = 0;
    voice_values(to, &plain, 1);
}

static void start(struct players *players, uint32_t slot)
{
    struct player *player = &players->slots[slot];
    struct note_start note = {
        .tracks = player->tracks.set,
        .seek = seek(players, player),
        .root_hz = ROOT_HZ,
        .step = pitch(players, player->values.transpose),
        .partials = players->link->config.track_rows,
        .copies = 1,
        .seed = slot,
    };

    fill_values(note.values, &player->values);
    player->voice ^= 1;
    *(struct note_start *)add_op(players, slot, (struct op){OP_VOICE_START, .count = 1},
                                 sizeof note) = note;
    link_retire(players->link, asset_release, player->voice_sets[player->voice]);
    player->voice_sets[player->voice] = asset_retain(player->tracks.set);
}

static void stop(struct players *players, uint32_t slot)
{
    const uint64_t frames = declick_frames(players->link->config.design.rate);

    add_op(players, slot, (struct op){OP_VOICE_CUT, .frames = frames}, 0);
    players->slots[slot].stopped = link_now(players->link) + frames;
    players->link->busy_until = MAX(players->link->busy_until, players->slots[slot].stopped);
}

static void update(struct players *players, uint32_t slot, const struct player_values *before)
{
    const struct player *player = &players->slots[slot];
    const struct player_values *values = &player->values;
    const uint64_t frames = link_frames(players->link, CHANGE_SECONDS);
    const bool jumps = values->transport.position != before->transport.position;
    float old[VOICE_PARAMETERS], wanted[VOICE_PARAMETERS];

    *(struct note_seek *)add_op(players, slot,
                                (struct op){OP_VOICE_SEEK, .count = 1, .frames = jumps * frames},
                                sizeof(struct note_seek)) = seek(players, player);
    if (values->transpose != before->transpose)
        *(struct phase_step *)add_op(players, slot,
                                     (struct op){OP_VOICE_BEND, .count = 1, .frames = frames},
                                     sizeof(struct phase_step)) = pitch(players, values->transpose);
    fill_values(old, before);
    fill_values(wanted, values);
    for (enum voice_parameter p = 0; p < VOICE_PARAMETERS; p++)
        if (wanted[p] != old[p])
            *(struct note_change *)add_op(
                players, slot, (struct op){OP_VOICE_CHANGE, .count = 1, .frames = frames},
                sizeof(struct note_change)) = (struct note_change){p, wanted[p]};
}

void players_change(struct players *players, uint32_t slot, struct player_values values)
{
    struct player *player = &players->slots[slot];
    const struct player_values before = players_values(players, slot);
    const double duration = player->tracks.set ? player->tracks.set->duration : 0;
    struct transport *transport = &values.transport;

    transport->position = fmin(transport->position, duration);
    if (values.playing && !before.playing && transport->speed != 0 &&
        transport->position == (transport->speed > 0 ? duration : 0))
        transport->position = duration - transport->position;
    if (player->values.playing && !(before.playing && values.playing))
        stop(players, slot);
    player->values = values;
    player->since = link_clock(players->link);
    if (values.playing && before.playing)
        update(players, slot, &before);
    else if (values.playing)
        start(players, slot);
}

static void halt(struct players *players, uint32_t slot)
{
    struct player_values values = players_values(players, slot);

    values.playing = false;
    players_change(players, slot, values);
}

void players_load(struct players *players, uint32_t slot, const struct file_ref *tracks)
{
    struct player *player = &players->slots[slot];

    halt(players, slot);
    player->was_to_play = false;
    player->loads += player->tracks.set != tracks->set;
    file_ref_assign(&player->tracks, tracks);
    player->values.transport.position = 0;
}

void players_drop_files(struct players *players)
{
    for (uint32_t i = 0; i < 2 * TRACK_SLOTS; i++) {
        struct player *player = &players->slots[i / 2];
        struct track_set **set = &player->voice_sets[i % 2];

        if (*set && *set != player->tracks.set &&
            link_is_long_past(players->link, player->stopped)) {
            link_add(players->link,
                     (struct op){OP_VOICE_CUT, .first = players->link->config.voices + i}, 0);
            link_retire(players->link, asset_release, *set);
            *set = NULL;
        }
    }
}

void players_stop_all(struct players *players)
{
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++) {
        halt(players, slot);
        players->slots[slot].was_to_play = false;
    }
}

void players_resend(struct players *players)
{
    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++) {
        const struct player_values values = players_values(players, slot);

        players->slots[slot].values.playing = false;
        players->slots[slot].stopped = 0;
        players_change(players, slot, values);
    }
}

uint32_t players_playing(const struct players *players)
{
    uint32_t count = 0;

    for (uint32_t slot = 0; slot < TRACK_SLOTS; slot++)
        count += players_values(players, slot).playing;
    return count;
}

uint64_t players_end(const struct players *players)
{
    const struct engine_link *link = players->link;
    uint64_t end = 0;

    for (const struct player *player = players->slots; player < players->slots + TRACK_SLOTS;
         player++) {
        const double seconds = player->values.playing ? player->since + lifetime(player) : INFINITY;

        /*
         * DECLICK_SECONDS is a margin: a voice follows its tracks up to one control step late, and
         * frees a row one step after that.
         */
        if (seconds - link->past_seconds <= MAX_SECONDS)
            end = MAX(end, link_frames(link, seconds - link->past_seconds + DECLICK_SECONDS));
    }
    return end;
}
