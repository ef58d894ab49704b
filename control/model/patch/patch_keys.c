/* The keys of a patch that hold a number or a choice. Each line has all that is known of a key. */
#include <pthread.h>

#include "control/model/patch/patch.h"

static const char *const shapes[] = {"sine", "saw", "square", "triangle", "pulse", NULL};
static const char *const targets[] = {"sine", "saw", "square", "triangle", "pulse", "same", NULL};
static const char *const modes[] = {"poly", "mono", "legato", NULL};
static const char *const filters[] = {"off", "lowpass", "highpass", "bandpass", NULL};
static const char *const lfo_shapes[] = {"sine",  "triangle", "saw",   "square",
                                         "steps", "random",   "drift", NULL};
static const char *const triggers[] = {"note", "once", "free", NULL};

#define AT(member) offsetof(struct patch_values, member)

/* clang-format off */
#define NUMBER(key, member, words, ...) {key, FIELD_NUMBER, AT(member), __VA_ARGS__, .help = (words)}
#define AMOUNT(key, member, initial, from, to, in, words) NUMBER(key, member, words, initial, from, to, .unit = UNIT_##in)
/* A frequency, time or ratio, which a map or a knob sweeps by equal factors, not equal steps. */
#define SCALE(key, member, initial, from, to, in, words) NUMBER(key, member, words, initial, from, to, 0, 0, CURVE_GEOMETRIC, UNIT_##in)
#define TIME(key, member, initial, words) NUMBER(key, member, words, initial, 0, MAX_ENVELOPE_SECONDS, 0, USEFUL_SECONDS, CURVE_GEOMETRIC, UNIT_SECONDS)
/* A number of which a knob covers only the part from `start` to `end`, along a curve. */
#define WIDE(key, member, initial, from, to, in, start, end, along, words) NUMBER(key, member, words, initial, from, to, start, end, CURVE_##along, UNIT_##in)
#define DRAWBAR(n) AMOUNT("drawbars." #n, engine[VOICE_DRAWBAR + (n)-1], "1", 0, 1, GAIN, "Gain of this partial")

/* A key that came with version 3 of the format. A knob covers it up to `end`, along a curve. */
#define NEWER(key, member, initial, to, in, end, along, words) NUMBER(key, member, words, initial, 0, to, 0, end, CURVE_##along, UNIT_##in, .version = 3)
#define NEWER_TIME(key, member, initial, words) NEWER(key, member, initial, MAX_ENVELOPE_SECONDS, SECONDS, USEFUL_SECONDS, GEOMETRIC, words)
#define LFO_RATE_OF(name, n) NEWER(name ".rate", engine[VOICE_OF_LFO(n, LFO_RATE)], "0.2", 40, HZ, 40, GEOMETRIC, "Hz")
#define LFO(name, n) \
    NEWER(name ".beats", engine[VOICE_OF_LFO(n, LFO_BEATS)], "0", 1024, BEATS, 16, GEOMETRIC, "Quarter notes in a cycle, in place of the rate"), \
    {name ".shape", FIELD_CHOICE, AT(lfo_shapes[n]), "sine", .version = 3, .choices = lfo_shapes, .help = "The course of a cycle"}, \
    {name ".trigger", FIELD_CHOICE, AT(lfo_triggers[n]), "note", .version = 3, .choices = triggers, .help = "With each note, once, or free for all notes"}, \
    NEWER(name ".phase", engine[VOICE_OF_LFO(n, LFO_PHASE)], "0", 1, CYCLES, 1, LINEAR, "Where in its cycle it starts"), \
    NEWER(name ".smooth", engine[VOICE_OF_LFO(n, LFO_SMOOTH)], "0", 1, FRACTION, 1, LINEAR, "How far its steps are rounded into lines"), \
    NEWER_TIME(name ".fade", engine[VOICE_OF_LFO(n, LFO_FADE)], "0", "Seconds in which it comes in"), \
    NEWER(name ".depth", engine[VOICE_OF_LFO(n, LFO_DEPTH)], "1", 1, FRACTION, 1, LINEAR, "At 0 it rests in its middle")
#define ENVELOPE(name, n) \
    NEWER_TIME(name ".delay", engine[VOICE_OF_ENVELOPE(n, ENVELOPE_DELAY)], "0", "Seconds before the attack"), \
    NEWER_TIME(name ".attack", engine[VOICE_OF_ENVELOPE(n, ENVELOPE_ATTACK)], "0.005", "Seconds"), \
    NEWER_TIME(name ".decay", engine[VOICE_OF_ENVELOPE(n, ENVELOPE_DECAY)], "1", "Seconds for 60 dB"), \
    NEWER(name ".sustain", engine[VOICE_OF_ENVELOPE(n, ENVELOPE_SUSTAIN)], "1", 1, FRACTION, 1, LINEAR, "Level while the key is down"), \
    NEWER_TIME(name ".release", engine[VOICE_OF_ENVELOPE(n, ENVELOPE_RELEASE)], "0.1", "Seconds for 60 dB"), \
    NEWER(name ".depth", engine[VOICE_OF_ENVELOPE(n, ENVELOPE_DEPTH)], "1", 1, FRACTION, 1, LINEAR, "How high it rises")

static const struct field fields[] = {
    WIDE("patch.gain", engine[VOICE_GAIN], "0.07", 0, 100, GAIN, 0, 1, CUBE, "Amplitude of a partial of 1"),
    AMOUNT("patch.pan", engine[VOICE_PAN], "0", -1, 1, FRACTION, "From the first output to the last"),
    WIDE("patch.transpose", transpose, "0", -96, 96, SEMITONES, -24, 24, LINEAR, "Semitones"),
    {"patch.mode", FIELD_CHOICE, AT(mode), "poly", .choices = modes, .help = "How keys become notes"},
    TIME("patch.glide", glide, "0", "Seconds of portamento"),
    AMOUNT("response.velocity", velocity, "1", 0, 1, FRACTION, "How much velocity sets the gain"),
    AMOUNT("response.pressure", pressure, "3", -60, 24, DB, "dB at full pressure"),
    AMOUNT("response.timbre", timbre, "3", -24, 24, DB_PER_OCTAVE, "Tilt at the ends of controller 74"),
    WIDE("response.wheel", wheel, "40", 0, 1200, CENTS, 0, 200, SQUARE, "Cents of vibrato from the wheel"),
    {"spectrum.shape", FIELD_CHOICE, AT(shape), "sine", .choices = shapes, .help = "The waveform"},
    {SPECTRUM_CYCLE_KEY, FIELD_WHOLE, AT(cycle), "0", .high = MAX_CYCLE, .curve = CURVE_SQUARE, .help = "Samples in a frame, if the file does not say"},
    AMOUNT("spectrum.frame", engine[VOICE_FRAME], "0", 0, 1, FRACTION, "From the wavetable's first frame to its last"),
    {"spectrum.partials", FIELD_WHOLE, AT(partials), "256", .low = 1, .high = MAX_PARTIALS, .curve = CURVE_SQUARE, .help = "Most partials in a note"},
    AMOUNT("spectrum.tilt", engine[VOICE_TILT], "0", -48, 12, DB_PER_OCTAVE, "dB per octave"),
    AMOUNT("spectrum.balance", engine[VOICE_BALANCE], "0", -1, 1, FRACTION, "From odd harmonics to even"),
    SCALE("spectrum.stretch", engine[VOICE_STRETCH], "0", 0, 1, NONE, "Stiffness, as of a string"),
    AMOUNT("spectrum.dispersion", dispersion, "0", 0, 1, FRACTION, "Randomness of starting phases"),
    {"spectrum.target", FIELD_CHOICE, AT(target), "same", .choices = targets, .help = "The far end of the morph"},
    AMOUNT("spectrum.morph", engine[VOICE_MORPH], "0", 0, 1, FRACTION, "From the shape to the target"),
    AMOUNT("track.root", root, "60", 0, 127, KEY, "The key that plays them as recorded"),
    WIDE("track.position", transport.position, "0", 0, MAX_SECONDS, SECONDS, 0, USEFUL_SECONDS, CUBE, "Seconds into the tracks"),
    WIDE("track.speed", transport.speed, "1", -MAX_TRACK_SPEED, MAX_TRACK_SPEED, FRACTION, -4, 4, LINEAR, "0 freezes, negative reverses"),
    AMOUNT("track.keep_formants", engine[VOICE_KEEP_FORMANTS], "0", 0, 1, FRACTION, "1 holds their formants on every key"),
    AMOUNT("track.formant_shift", engine[VOICE_TRACK_FORMANT_SHIFT], "0", -48, 48, SEMITONES, "Semitones"),
    {"track.loop", FIELD_SWITCH, AT(transport.loop), .initial = "off", .help = "Whether the tracks repeat"},
    WIDE("track.loop_start", transport.loop_start, "0", 0, MAX_SECONDS, SECONDS, 0, USEFUL_SECONDS, CUBE, "Seconds"),
    WIDE("track.loop_end", transport.loop_end, "0", 0, MAX_SECONDS, SECONDS, 0, USEFUL_SECONDS, CUBE, "Seconds; 0 is the end"),
    AMOUNT("noise.amount", engine[VOICE_NOISE], "0", 0, 1, FRACTION, "Share of the energy that is noise"),
    AMOUNT("noise.tilt", engine[VOICE_NOISE_TILT], "0", -24, 24, DB_PER_OCTAVE, "dB per octave of that share"),
    AMOUNT("noise.burst", engine[VOICE_NOISE_BURST], "0", 0, 1, FRACTION, "A further share at the start"),
    TIME("noise.decay", engine[VOICE_NOISE_DECAY], "0.3", "Seconds that the burst takes"),
    TIME("envelope.attack", engine[VOICE_ATTACK], "0.005", "Seconds"),
    TIME("envelope.decay", engine[VOICE_DECAY], "1", "Seconds for 60 dB"),
    AMOUNT("envelope.sustain", engine[VOICE_SUSTAIN], "1", 0, 1, GAIN, "Level while the key is down"),
    TIME("envelope.release", release, "0.1", "Seconds for 60 dB"),
    AMOUNT("envelope.damping", engine[VOICE_DAMPING], "0", 0, 4, NONE, "How much faster high partials die"),
    AMOUNT("envelope.bloom", engine[VOICE_BLOOM], "0", -2, 2, NONE, "How much slower high partials rise"),
    AMOUNT("envelope.undamped", undamped, "128", 0, 128, KEY, "The lowest key that rings on when let go"),
    {"filter.type", FIELD_CHOICE, AT(filter), "off", .choices = filters, .help = "What the filter passes"},
    WIDE("filter.cutoff", engine[VOICE_CUTOFF], "2000", 1, 200000, HZ, 20, 20000, GEOMETRIC, "Hz, at middle C"),
    WIDE("filter.slope", engine[VOICE_SLOPE], "24", 1, 200, DB_PER_OCTAVE, 3, 96, LINEAR, "dB per octave"),
    AMOUNT("filter.resonance", engine[VOICE_RESONANCE], "0", 0, 1, FRACTION, "A peak of up to 18 dB"),
    AMOUNT("filter.tracking", engine[VOICE_TRACKING], "0", -2, 2, FRACTION, "Octaves per octave of pitch"),
    AMOUNT("filter.envelope", engine[VOICE_FILTER_AMOUNT], "0", -12, 12, OCTAVES, "Octaves at the envelope's top"),
    AMOUNT("filter.frame", engine[VOICE_FILTER_FRAME], "0", -1, 1, FRACTION, "How far the envelope moves the frame"),
    TIME("filter.attack", engine[VOICE_FILTER_ATTACK], "0.005", "Seconds"),
    TIME("filter.decay", engine[VOICE_FILTER_DECAY], "1", "Seconds for 60 dB"),
    AMOUNT("filter.sustain", engine[VOICE_FILTER_SUSTAIN], "0", 0, 1, FRACTION, "Level while the key is down"),
    TIME("filter.release", engine[VOICE_FILTER_RELEASE], "1", "Seconds for 60 dB"),
    AMOUNT("formant.amount", engine[VOICE_FORMANT_AMOUNT], "0", 0, 1, FRACTION, "How much of a vowel"),
    AMOUNT("formant.vowel", engine[VOICE_VOWEL], "0", 0, 4, NONE, "Through a, e, i, o and u"),
    AMOUNT("formant.shift", engine[VOICE_FORMANT_SHIFT], "0", -48, 48, SEMITONES, "Semitones"),
    SCALE("formant.width", engine[VOICE_FORMANT_WIDTH], "1", 0.1, 10, FRACTION, "Times the natural bandwidth"),
    AMOUNT("comb.depth", engine[VOICE_COMB_DEPTH], "0", 0, 1, FRACTION, "Depth of the notches"),
    SCALE("comb.spacing", engine[VOICE_COMB_SPACING], "8", 1, 1024, NONE, "Harmonics between notches"),
    {"unison.voices", FIELD_WHOLE, AT(unison), "1", .low = 1, .high = MAX_UNISON, .help = "Copies of each note"},
    WIDE("unison.detune", engine[VOICE_DETUNE], "10", 0, 1200, CENTS, 0, 100, SQUARE, "Cents either way"),
    AMOUNT("unison.spread", engine[VOICE_SPREAD], "0", 0, 1, FRACTION, "Width across the outputs"),
    AMOUNT("unison.scatter", scatter, "1", 0, 1, FRACTION, "Randomness of the copies' phases"),
    WIDE("vibrato.depth", engine[VOICE_VIBRATO_DEPTH], "0", 0, 2400, CENTS, 0, 200, SQUARE, "Cents either way"),
    SCALE("vibrato.rate", engine[VOICE_VIBRATO_RATE], "5.5", 0, 40, HZ, "Hz"),
    TIME("vibrato.delay", engine[VOICE_VIBRATO_DELAY], "0", "Seconds until it is in full"),
    AMOUNT("tremolo.depth", engine[VOICE_TREMOLO_DEPTH], "0", 0, 1, FRACTION, "Share of the level"),
    SCALE("tremolo.rate", engine[VOICE_TREMOLO_RATE], "5", 0, 40, HZ, "Hz"),
    SCALE("lfo.rate", engine[VOICE_OF_LFO(0, LFO_RATE)], "0.2", 0, 40, HZ, "Hz"),
    LFO("lfo", 0),
    AMOUNT("lfo.morph", engine[VOICE_LFO_MORPH], "0", -1, 1, FRACTION, "How far it moves the morph"),
    AMOUNT("lfo.cutoff", engine[VOICE_LFO_CUTOFF], "0", -8, 8, OCTAVES, "Octaves that it moves the cutoff"),
    AMOUNT("lfo.frame", engine[VOICE_LFO_FRAME], "0", -1, 1, FRACTION, "How far it moves the frame"),
    LFO_RATE_OF("lfo2", 1), LFO("lfo2", 1),
    LFO_RATE_OF("lfo3", 2), LFO("lfo3", 2),
    LFO_RATE_OF("lfo4", 3), LFO("lfo4", 3),
    ENVELOPE("envelope2", 0),
    ENVELOPE("envelope3", 1),
    AMOUNT("reverb.send", engine[VOICE_SEND], "0", 0, 1, GAIN, "How much goes to the reverb"),
    DRAWBAR(1), DRAWBAR(2), DRAWBAR(3), DRAWBAR(4), DRAWBAR(5), DRAWBAR(6), DRAWBAR(7), DRAWBAR(8),
    DRAWBAR(9), DRAWBAR(10), DRAWBAR(11), DRAWBAR(12), DRAWBAR(13), DRAWBAR(14), DRAWBAR(15),
    DRAWBAR(16),
};
/* clang-format on */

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
