#include "control/commands/feed.h"

#include <stdlib.h>

#include "control/commands/control.h"
#include "control/model/patch/partial_list.h"

enum {
    MOST_LINES_TOLD = 64 /* of one kind, in one comparison */
};

/* The comparison of one channel, slot or the like. */
struct comparison {
    struct feed *feed;
    struct control *control;
    const struct value_group *group;
    uint32_t number;
    size_t subscribers; /* how many are told, which is none if the whole patch was replaced */
};

static void tell(const struct comparison *of, struct value value, struct arg now)
{
    char address[MAX_ADDRESS_BYTES + 1];

    for (size_t i = 0; value.key.reply && i < of->subscribers; i++)
        report_value(of->control, &of->control->subscribers.items[i].peer, &value, now);
    if (of->feed->listener && !value.key.is_button)
        of->feed->listener(of->feed->context,
                           &(struct message){value_address(&value, address), &now, 1});
}

/* Compares the numbers, since it would take far longer to write thousands of lines as text. */
static void compare_list(const struct comparison *of, const char *section,
                         struct partial_list *before, const struct partial_list *now)
{
    for (size_t b = 0, n = 0, told = 0;
         (b < before->count || n < now->count) && told < MOST_LINES_TOLD;) {
        const uint32_t number = MIN(b < before->count ? before->items[b].number : UINT32_MAX,
                                    n < now->count ? now->items[n].number : UINT32_MAX);
        const void *old =
            b < before->count && before->items[b].number == number ? &before->items[b++] : NULL;
        const void *line =
            n < now->count && now->items[n].number == number ? &now->items[n++] : NULL;
        char name[32];

        if (old && line && memcmp(old, line, sizeof *now->items) == 0)
            continue;

        char *text = line ? partial_format(line) : NULL;

        snprintf(name, sizeof name, "%s.%u", section, number);
        tell(of, value_named(of->group, of->number, name), arg_text(text ? text : "none"));
        free(text);
        told++;
    }
    free(before->items);
    *before = (struct partial_list){.count = now->count};
    if (now->count > 0)
        before->items = duplicate(now->items, now->count * sizeof *now->items);
}

static void keep_line(void *lines, const char *key, const char *text)
{
    if (!value_named(value_groups, 0, key).key.field)
        buffer_print(lines, "%s%c%s%c", key, '\0', text, '\0');
}

static const char *after(const char *text)
{
    return text + strlen(text) + 1;
}

static size_t next_line(const struct buffer *lines, size_t at)
{
    return (size_t)(after(after((const char *)lines->data + at)) - (const char *)lines->data);
}

/*
 * Tells of the lines that `others` lacks or has otherwise, or if `are_old`, only of those that it
 * lacks. Both are in the order of a file, so each search goes on from the last line that was found.
 */
static void tell_lines(const struct comparison *of, const struct buffer *lines,
                       const struct buffer *others, bool are_old)
{
    for (size_t at = 0, from = 0, told = 0; at < lines->size && told < MOST_LINES_TOLD;
         at = next_line(lines, at)) {
        const char *key = (const char *)lines->data + at;
        size_t found = from;

        while (found < others->size && strcmp((const char *)others->data + found, key) != 0)
            found = next_line(others, found);
        if (found < others->size) {
            from = found;
            if (are_old || strcmp(after((const char *)others->data + found), after(key)) == 0)
                continue;
        }
        tell(of, value_named(of->group, of->number, key), arg_text(are_old ? "none" : after(key)));
        told++;
    }
}

/* Returns false if nothing about the channel has changed, which spares reading its texts. */
static bool compare_patch(struct comparison *of)
{
    struct seen_patch *seen = &of->feed->patches[of->number - 1];
    const struct channel_reading *before = &of->feed->readings->channels[of->number - 1];
    const struct channel *channel = ensemble_manager(&of->control->synth.ensemble, of->number - 1);
    struct patch *patch = channel->patch;
    const bool is_revised = patch != seen->patch || patch->revision != seen->revision;

    if (!is_revised && patch->edits == seen->edits)
        return channel->output != before->output ||
               memcmp((const char *)&patch->values, (const char *)before, sizeof patch->values) !=
                   0;
    for (size_t i = 0; is_revised && i < of->subscribers; i++)
        report_send(of->control, &of->control->subscribers.items[i].peer, "/patch/changed",
                    (const struct arg[]){arg_int(of->number)}, 1);
    if (patch != seen->patch)
        of->subscribers = 0;

    struct patch without_lists = *patch;
    struct buffer lines = {0};

    without_lists.partials.count = without_lists.targets.count = 0;
    patch_each(&without_lists, keep_line, &lines);
    tell_lines(of, &seen->lines, &lines, true);
    tell_lines(of, &lines, &seen->lines, false);
    compare_list(of, "partials", &seen->partials, &patch->partials);
    compare_list(of, "target", &seen->targets, &patch->targets);
    buffer_free(&seen->lines);
    asset_release(seen->patch);
    *seen = (struct seen_patch){asset_retain(patch), patch->revision, patch->edits,
                                seen->partials,      seen->targets,   lines};
    return true;
}

static bool differs(const struct value_key *key, const char *before, const char *now)
{
    if (key->counter && memcmp(before + key->counter, now + key->counter, sizeof(uint64_t)) != 0)
        return true;
    if (key->field->type == FIELD_TEXT)
        return strcmp(before + key->field->offset, now + key->field->offset) != 0;
    return field_get(key->field, before) != field_get(key->field, now);
}

static void compare_reading(const struct comparison *of)
{
    const struct value_group *group = of->group;
    char *before = (char *)of->feed->readings + reading_offset(group, of->number);
    union any_reading room;
    const char *now = (const char *)&room;
    struct value value;

    group->read(of->control, of->number, &room);
    if (!group->table && memcmp(before, now, group->size) == 0)
        return;

    /* Most keys are in a table, and one look shows when none of those has changed. */
    bool has_changed = !group->table || memcmp(before, now, group->table_size) != 0;
    const size_t end = has_changed ? SIZE_MAX : group->key_count;

    for (size_t k = 0; k < end && (value = value_at(group, of->number, k)).name; k++) {
        if (differs(&value.key, before, now) &&
            !(group->running_key && strcmp(value.name, group->running_key) == 0)) {
            tell(of, value, value_in(&value, now));
            has_changed = true;
        }
    }
    if (has_changed)
        memcpy(before, now, group->size);
}

void feed_compare(struct feed *feed, struct control *control)
{
    if (!feed->readings)
        feed->readings = allocate(1, sizeof *feed->readings);
    for (const struct value_group *group = value_groups; group->name; group++) {
        for (uint32_t number = group->first; number < value_group_end(group, LISTED_ROWS);
             number++) {
            struct comparison of = {feed, control, group, number, control->subscribers.count};

            if (group != value_groups || compare_patch(&of))
                compare_reading(&of);
        }
    }
}

void feed_forget(struct feed *feed)
{
    for (struct seen_patch *seen = feed->patches; feed->readings && seen < feed->patches + CHANNELS;
         seen++) {
        asset_release(seen->patch);
        free(seen->partials.items);
        free(seen->targets.items);
        buffer_free(&seen->lines);
        *seen = (struct seen_patch){.patch = NULL};
    }
    free(feed->readings);
    feed->readings = NULL;
}
