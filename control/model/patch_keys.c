/* The keys of a patch that hold a number or a choice. */
#include <pthread.h>

#include "control/model/patch.h"

static const char *const shapes[] = {"sine", "saw", "square", "triangle", "pulse", NULL};
static const char *const targets[] = {"sine", "saw", "square", "triangle", "pulse", "same", NULL};
static const char *const modes[] = {"poly", "mono", "legato", NULL};
static const char *const filters[] = {"off", "lowpass", "highpass", "bandpass", NULL};

#define AT(member) offsetof(struct patch_values, member)
#define AMOUNT(key, member, initial, from, to, in)                                                 \
    {                                                                                              \
        key, FIELD_NUMBER, AT(member), initial, .low = (from), .high = (to), .unit = UNIT_##in     \
    }
#define NUMBER(key, member, initial, from, to) AMOUNT(key, member, initial, from, to, FRACTION)
/* Declares a frequency, time or ratio, which a map sweeps by equal factors, not equal steps. */
#define SCALE(key, member, initial, from, to, in)                                                  \
    {                                                                                              \
        key, FIELD_NUMBER, AT(member), initial, .low = (from), .high = (to), .unit = UNIT_##in,    \
                                                .geometric = true                                  \
    }
#define TIME(key, member, initial) SCALE(key, member, initial, 0, MAX_ENVELOPE_SECONDS, SECONDS)
#define DRAWBAR(n) AMOUNT("drawbars." #n, engine[VOICE_DRAWBAR + (n)-1], "1", 0, 1, GAIN)

static const struct field fields[] = {
    AMOUNT("patch.gain", engine[VOICE_GAIN], "0.07", 0, 100, GAIN),
    NUMBER("patch.pan", engine[VOICE_PAN], "0", -1, 1),
    AMOUNT("patch.transpose", transpose, "0", -96, 96, SEMITONES),
    {"patch.mode", FIELD_CHOICE, AT(mode), "poly", .choices = modes},
    TIME("patch.glide", glide, "0"),
    NUMBER("response.velocity", velocity, "1", 0, 1),
    AMOUNT("response.pressure", pressure, "3", -60, 24, DB),
    AMOUNT("response.timbre", timbre, "3", -24, 24, DB_PER_OCTAVE),
    AMOUNT("response.wheel", wheel, "40", 0, 1200, CENTS),
    {"spectrum.shape", FIELD_CHOICE, AT(shape), "sine", .choices = shapes},
    {SPECTRUM_CYCLE_KEY, FIELD_WHOLE, AT(cycle), "0", .high = MAX_CYCLE},
    NUMBER("spectrum.frame", engine[VOICE_FRAME], "0", 0, 1),
    {"spectrum.partials", FIELD_WHOLE, AT(partials), "256", .low = 1, .high = MAX_PARTIALS},
    AMOUNT("spectrum.tilt", engine[VOICE_TILT], "0", -48, 12, DB_PER_OCTAVE),
    NUMBER("spectrum.balance", engine[VOICE_BALANCE], "0", -1, 1),
    SCALE("spectrum.stretch", engine[VOICE_STRETCH], "0", 0, 1, NONE),
    NUMBER("spectrum.dispersion", dispersion, "0", 0, 1),
    {"spectrum.target", FIELD_CHOICE, AT(target), "same", .choices = targets},
    NUMBER("spectrum.morph", engine[VOICE_MORPH], "0", 0, 1),
    AMOUNT("track.root", root, "60", 0, 127, KEY),
    AMOUNT("track.position", transport.position, "0", 0, MAX_SECONDS, SECONDS),
    NUMBER("track.speed", transport.speed, "1", -MAX_TRACK_SPEED, MAX_TRACK_SPEED),
    NUMBER("track.keep_formants", engine[VOICE_KEEP_FORMANTS], "0", 0, 1),
    AMOUNT("track.formant_shift", engine[VOICE_TRACK_FORMANT_SHIFT], "0", -48, 48, SEMITONES),
    {"track.loop", FIELD_SWITCH, AT(transport.loop), .initial = "off"},
    AMOUNT("track.loop_start", transport.loop_start, "0", 0, MAX_SECONDS, SECONDS),
    AMOUNT("track.loop_end", transport.loop_end, "0", 0, MAX_SECONDS, SECONDS),
    NUMBER("noise.amount", engine[VOICE_NOISE], "0", 0, 1),
    AMOUNT("noise.tilt", engine[VOICE_NOISE_TILT], "0", -24, 24, DB_PER_OCTAVE),
    NUMBER("noise.burst", engine[VOICE_NOISE_BURST], "0", 0, 1),
    TIME("noise.decay", engine[VOICE_NOISE_DECAY], "0.3"),
    TIME("envelope.attack", engine[VOICE_ATTACK], "0.005"),
    TIME("envelope.decay", engine[VOICE_DECAY], "1"),
    AMOUNT("envelope.sustain", engine[VOICE_SUSTAIN], "1", 0, 1, GAIN),
    TIME("envelope.release", release, "0.1"),
    AMOUNT("envelope.damping", engine[VOICE_DAMPING], "0", 0, 4, NONE),
    AMOUNT("envelope.bloom", engine[VOICE_BLOOM], "0", -2, 2, NONE),
    AMOUNT("envelope.undamped", undamped, "128", 0, 128, KEY),
    {"filter.type", FIELD_CHOICE, AT(filter), "off", .choices = filters},
    SCALE("filter.cutoff", engine[VOICE_CUTOFF], "2000", 1, 200000, HZ),
    AMOUNT("filter.slope", engine[VOICE_SLOPE], "24", 1, 200, DB_PER_OCTAVE),
    NUMBER("filter.resonance", engine[VOICE_RESONANCE], "0", 0, 1),
    NUMBER("filter.tracking", engine[VOICE_TRACKING], "0", -2, 2),
    AMOUNT("filter.envelope", engine[VOICE_FILTER_AMOUNT], "0", -12, 12, OCTAVES),
    NUMBER("filter.frame", engine[VOICE_FILTER_FRAME], "0", -1, 1),
    TIME("filter.attack", engine[VOICE_FILTER_ATTACK], "0.005"),
    TIME("filter.decay", engine[VOICE_FILTER_DECAY], "1"),
    NUMBER("filter.sustain", engine[VOICE_FILTER_SUSTAIN], "0", 0, 1),
    TIME("filter.release", engine[VOICE_FILTER_RELEASE], "1"),
    NUMBER("formant.amount", engine[VOICE_FORMANT_AMOUNT], "0", 0, 1),
    AMOUNT("formant.vowel", engine[VOICE_VOWEL], "0", 0, 4, NONE),
    AMOUNT("formant.shift", engine[VOICE_FORMANT_SHIFT], "0", -48, 48, SEMITONES),
    SCALE("formant.width", engine[VOICE_FORMANT_WIDTH], "1", 0.1, 10, FRACTION),
    NUMBER("comb.depth", engine[VOICE_COMB_DEPTH], "0", 0, 1),
    SCALE("comb.spacing", engine[VOICE_COMB_SPACING], "8", 1, 1024, NONE),
    {"unison.voices", FIELD_WHOLE, AT(unison), "1", .low = 1, .high = MAX_UNISON},
    AMOUNT("unison.detune", engine[VOICE_DETUNE], "10", 0, 1200, CENTS),
    NUMBER("unison.spread", engine[VOICE_SPREAD], "0", 0, 1),
    NUMBER("unison.scatter", scatter, "1", 0, 1),
    AMOUNT("vibrato.depth", engine[VOICE_VIBRATO_DEPTH], "0", 0, 2400, CENTS),
    SCALE("vibrato.rate", engine[VOICE_VIBRATO_RATE], "5.5", 0, 40, HZ),
    TIME("vibrato.delay", engine[VOICE_VIBRATO_DELAY], "0"),
    NUMBER("tremolo.depth", engine[VOICE_TREMOLO_DEPTH], "0", 0, 1),
    SCALE("tremolo.rate", engine[VOICE_TREMOLO_RATE], "5", 0, 40, HZ),
    SCALE("lfo.rate", engine[VOICE_LFO_RATE], "0.2", 0, 40, HZ),
    NUMBER("lfo.morph", engine[VOICE_LFO_MORPH], "0", -1, 1),
    AMOUNT("lfo.cutoff", engine[VOICE_LFO_CUTOFF], "0", -8, 8, OCTAVES),
    NUMBER("lfo.frame", engine[VOICE_LFO_FRAME], "0", -1, 1),
    AMOUNT("reverb.send", engine[VOICE_SEND], "0", 0, 1, GAIN),
    /* clang-format off */
    DRAWBAR(1), DRAWBAR(2), DRAWBAR(3), DRAWBAR(4), DRAWBAR(5), DRAWBAR(6), DRAWBAR(7), DRAWBAR(8),
    DRAWBAR(9), DRAWBAR(10), DRAWBAR(11), DRAWBAR(12), DRAWBAR(13), DRAWBAR(14), DRAWBAR(15),
    DRAWBAR(16),
    /* clang-format on */
};

struct field_table patch_table(void)
{
    return (struct field_table){fields, COUNT_OF(fields)};
}

/* They are parsed once, and constant from then on. */
static struct patch_values defaults;

static void parse_defaults(void)
{
    field_set_defaults(patch_table(), &defaults);
}

const struct patch_values *patch_defaults(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, parse_defaults);
    return &defaults;
}
