#include "control/commands/targets.h"

#include <string.h>

/* One call, while its targets are being added. */
struct marking {
    const struct call *call;
    const struct ensemble *ensemble;
    struct midi_parser *parser;
    struct targets *targets;
    uint64_t *own; /* `read` for a query or a save, and otherwise `changed` */
};

static void mark(uint64_t *bits, size_t target)
{
    bits[target / 64] |= UINT64_C(1) << target % 64;
}

static void mark_range(uint64_t *bits, size_t first, size_t end)
{
    for (size_t target = first; target < end; target++)
        mark(bits, target);
}

static bool has_address(const struct call *call, const char *address)
{
    return strcmp(call->command->address, address) == 0;
}

/* A member of an MPE zone plays its manager's patch. */
static void mark_channel(const struct marking *marking, size_t channel)
{
    mark(marking->own, TARGET_OF_CHANNEL + channel);
    mark(marking->own, TARGET_OF_CHANNEL + marking->ensemble->channels[channel].manager);
}

static void mark_bank(const struct marking *marking)
{
    mark(marking->own, TARGET_OF_BANK);
}

static void mark_whole_bank(const struct marking *marking)
{
    mark(marking->own, TARGET_OF_BANK);
    mark(marking->own, TARGET_OF_WAVES);
}

static void mark_waves(const struct marking *marking)
{
    const struct call *call = marking->call;

    mark(marking->own, TARGET_OF_WAVES);
    for (size_t i = 1; i < call->count; i++)
        if (call->numbers[i] >= 0)
            mark(marking->targets->read, TARGET_OF_TABLE + (size_t)call->numbers[i]);
}

static void mark_table(const struct marking *marking)
{
    mark(marking->own, TARGET_OF_TABLE + (size_t)marking->call->numbers[0]);
}

static void mark_slot(const struct marking *marking)
{
    mark(marking->own, TARGET_OF_SLOT + (size_t)marking->call->numbers[0]);
}

static void mark_note(const struct marking *marking)
{
    mark_channel(marking, (size_t)marking->call->numbers[0] - 1);
    if (marking->call->command->effect == EFFECT_STARTS_NOTE)
        mark(marking->targets->read, TARGET_OF_TUNING);
}

/* A voice that sounds keeps its patch, so only its start addresses the channel. */
static void mark_voice(const struct marking *marking)
{
    const double channel = call_argument(marking->call, ROLE_CHANNEL, 0);
    const uint32_t id = (uint32_t)(int32_t)marking->call->numbers[0];

    mark(marking->own, TARGET_OF_VOICE + id % (TARGET_OF_FILE - TARGET_OF_VOICE));
    if (channel > 0)
        mark_channel(marking, (size_t)channel - 1);
}

static void mark_midi_message(const struct marking *marking, uint8_t status)
{
    if (status == MIDI_SYSEX)
        mark(marking->own, TARGET_OF_TUNING);
    else
        mark_channel(marking, status & 0x0FU);
    if ((status & 0xF0) == MIDI_NOTE_ON)
        mark(marking->targets->read, TARGET_OF_TUNING);
    if ((status & 0xF0) == MIDI_PROGRAM) /* a save may be about to replace the program */
        mark_range(marking->targets->read, TARGET_OF_FILE, TARGET_OF_LOADER);
}

static void mark_midi(const struct marking *marking)
{
    if (marking->call->command->effect != EFFECT_PLAYS_MIDI) {
        mark_range(marking->own, TARGET_OF_CHANNEL, TARGET_OF_SLOT);
        return;
    }
    for (size_t i = call_first_midi_byte(marking->call); i < marking->call->count; i++) {
        const uint8_t byte = (uint8_t)marking->call->numbers[i];

        if (byte == MIDI_RESET)
            mark_range(marking->own, TARGET_OF_CHANNEL, TARGET_OF_SLOT);
        if (midi_parse(marking->parser, byte) > 0)
            mark_midi_message(marking, marking->parser->bytes[0]);
    }
}

/* Channel 0 changes all channels, and reads the first. */
static void mark_patch(const struct marking *marking)
{
    const size_t number = (size_t)marking->call->numbers[0];

    if (number == 0 && marking->own == marking->targets->changed)
        mark_range(marking->own, TARGET_OF_CHANNEL, TARGET_OF_SLOT);
    else
        mark_channel(marking, MAX(number, 1) - 1);
}

static void mark_tuning(const struct marking *marking)
{
    mark(marking->own, TARGET_OF_TUNING);
}

static void mark_sound(const struct marking *marking)
{
    mark_range(marking->own, 0, TARGET_OF_FILE);
}

static void mark_library(const struct marking *marking)
{
    mark_range(marking->own, TARGET_OF_FILE, TARGET_OF_LOADER);
}

/*
 * The first entry that starts a command's address applies. A command that has none, or a query with
 * no arguments, addresses nothing.
 */
static const struct {
    const char *start;
    void (*mark)(const struct marking *marking);
} subjects[] = {
    {"/bank/table", mark_waves}, {"/bank/clear", mark_whole_bank},
    {"/bank/", mark_bank},       {"/output/channel", mark_patch},
    {"/output/", mark_bank},     {"/reverb/", mark_bank},
    {"/note/", mark_note},       {"/voice/", mark_voice},
    {"/midi/hold", mark_note},   {"/midi/learn", mark_patch},
    {"/midi", mark_midi},        {"/patch/", mark_patch},
    {"/tuning/", mark_tuning},   {"/table/", mark_table},
    {"/track/", mark_slot},      {"/state/", mark_sound},
    {"/library/", mark_library},
};

/* Returns the first argument that names a file in the library, or NULL. */
static const char *file_name(const struct call *call)
{
    for (size_t i = 0; i < MIN(command_parameter_count(call->command), call->count); i++)
        if (call->command->parameters[i]->kind == PARAMETER_NAME)
            return call_text(call, i);
    return NULL;
}

enum file_use call_file_use(const struct call *call)
{
    return call->command->file_for ? call->command->file_for(call) : call->command->file;
}

size_t call_first_midi_byte(const struct call *call)
{
    return command_parameter_count(call->command) - 1;
}

bool call_replaces_sound(const struct call *call)
{
    return has_address(call, "/state/load");
}

/*
 * The first part of the address tells the kind of file. A name may be given with or without its
 * ending, and on some disks in any case.
 */
static void mark_file(struct targets *targets, const struct call *call)
{
    const char *name = file_name(call);
    uint32_t hash = 0;

    if (!name)
        return;
    for (const char *kind = call->command->address + 1; *kind && *kind != '/'; kind++)
        hash = hash * 31 + (uint8_t)*kind;
    for (; *name && *name != '.'; name++)
        hash = hash * 31 + ((uint8_t)*name | 0x20U);
    mark(call_file_use(call) == SAVES_FILE ? targets->changed : targets->read,
         TARGET_OF_FILE + hash % (TARGET_OF_LOADER - TARGET_OF_FILE));
}

static void mark_call(struct targets *targets, const struct call *call,
                      const struct ensemble *ensemble, struct midi_parser *parser)
{
    const struct command *command = call->command;
    const bool only_reads = command->reply || call_file_use(call) == SAVES_FILE;
    const struct marking marking = {call, ensemble, parser, targets,
                                    only_reads ? targets->read : targets->changed};

    if (command->reply && call->count == 0)
        return;
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        if (strncmp(command->address, subjects[i].start, strlen(subjects[i].start)) == 0) {
            subjects[i].mark(&marking);
            return;
        }
    }
}

void targets_add_call(struct targets *targets, const struct call *call,
                      const struct ensemble *ensemble, struct midi_parser *parser)
{
    mark_call(targets, call, ensemble, parser);
    if (call_file_use(call) != USES_NO_FILE) {
        mark_file(targets, call);
        mark(targets->read, TARGET_OF_LOADER);
    }
}

struct targets targets_of_job(const struct call *call, const struct ensemble *ensemble)
{
    struct targets targets = {0};

    if (call_file_use(call) != SAVES_FILE)
        mark_call(&targets, call, ensemble, &(struct midi_parser){0});
    mark_file(&targets, call);
    return targets;
}

void targets_add_change(struct targets *targets, enum target target)
{
    mark(targets->changed, target);
}

bool targets_has_change(const struct targets *targets, size_t target)
{
    return targets->changed[target / 64] >> target % 64 & 1;
}

void targets_merge(struct targets *targets, const struct targets *more)
{
    for (size_t i = 0; i < TARGET_WORDS; i++) {
        targets->read[i] |= more->read[i];
        targets->changed[i] |= more->changed[i];
    }
}

bool targets_conflict(const struct targets *a, const struct targets *b)
{
    uint64_t shared = 0;

    for (size_t i = 0; i < TARGET_WORDS; i++)
        shared |= (a->changed[i] & (b->read[i] | b->changed[i])) | (a->read[i] & b->changed[i]);
    return shared != 0;
}
