/* A short description of each key of a patch, for OSC queries. docs/patches.md says more. */
#include <string.h>

#include "control/model/patch.h"

static const char *const lines[][2] = {
    {"patch.gain", "Amplitude of a partial of 1"},
    {"patch.pan", "From the first output to the last"},
    {"patch.transpose", "Semitones"},
    {"patch.mode", "How keys become notes"},
    {"patch.glide", "Seconds of portamento"},
    {"response.velocity", "How much velocity sets the gain"},
    {"response.pressure", "dB at full pressure"},
    {"response.timbre", "Tilt at the ends of controller 74"},
    {"response.wheel", "Cents of vibrato from the wheel"},
    {"spectrum.shape", "The waveform"},
    {"spectrum.partials", "Most partials in a note"},
    {"spectrum.tilt", "dB per octave"},
    {"spectrum.balance", "From odd harmonics to even"},
    {"spectrum.stretch", "Stiffness, as of a string"},
    {"spectrum.dispersion", "Randomness of starting phases"},
    {"spectrum.target", "The far end of the morph"},
    {"spectrum.morph", "From the shape to the target"},
    {"track.file", "Tracks in place of the shape"},
    {"track.root", "The key that plays them as recorded"},
    {"track.position", "Seconds into the tracks"},
    {"track.speed", "0 freezes, negative reverses"},
    {"track.loop", "Whether the tracks repeat"},
    {"track.loop_start", "Seconds"},
    {"track.loop_end", "Seconds; 0 is the end"},
    {"noise.amount", "Share of the energy that is noise"},
    {"noise.tilt", "dB per octave of that share"},
    {"noise.burst", "A further share at the start"},
    {"noise.decay", "Seconds that the burst takes"},
    {"envelope.attack", "Seconds"},
    {"envelope.decay", "Seconds for 60 dB"},
    {"envelope.sustain", "Level while the key is down"},
    {"envelope.release", "Seconds for 60 dB"},
    {"envelope.damping", "How much faster high partials die"},
    {"envelope.bloom", "How much slower high partials rise"},
    {"filter.type", "What the filter passes"},
    {"filter.cutoff", "Hz, at middle C"},
    {"filter.slope", "dB per octave"},
    {"filter.resonance", "A peak of up to 18 dB"},
    {"filter.tracking", "Octaves per octave of pitch"},
    {"filter.envelope", "Octaves at the envelope's top"},
    {"filter.attack", "Seconds"},
    {"filter.decay", "Seconds for 60 dB"},
    {"filter.sustain", "Level while the key is down"},
    {"filter.release", "Seconds for 60 dB"},
    {"formant.amount", "How much of a vowel"},
    {"formant.vowel", "Through a, e, i, o and u"},
    {"formant.shift", "Semitones"},
    {"formant.width", "Times the natural bandwidth"},
    {"comb.depth", "Depth of the notches"},
    {"comb.spacing", "Harmonics between notches"},
    {"unison.voices", "Copies of each note"},
    {"unison.detune", "Cents either way"},
    {"unison.spread", "Width across the outputs"},
    {"unison.scatter", "Randomness of the copies' phases"},
    {"vibrato.depth", "Cents either way"},
    {"vibrato.rate", "Hz"},
    {"vibrato.delay", "Seconds until it is in full"},
    {"tremolo.depth", "Share of the level"},
    {"tremolo.rate", "Hz"},
    {"lfo.rate", "Hz"},
    {"lfo.morph", "How far it moves the morph"},
    {"lfo.cutoff", "Octaves that it moves the cutoff"},
};

const char *patch_help(const char *key)
{
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        if (strcmp(key, lines[i][0]) == 0)
            return lines[i][1];
    return text_skip(&key, "drawbars.") ? "Gain of this partial" : "";
}
