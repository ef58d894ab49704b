#include "control/model/general_midi.h"

#include <stdlib.h>
#include <string.h>

/* Keys that several sounds share. */
#define STRUCK "envelope.attack=0.001;envelope.sustain=0;envelope.damping=0.8;"
#define BAR STRUCK "envelope.release=0.6;"
#define BASS                                                                                       \
    "spectrum.shape=saw;spectrum.partials=48;filter.type=lowpass;filter.slope=14;filter.tracking=" \
    "0.4;filter.envelope=1.5;filter.decay=0.8;envelope.sustain=0;envelope.damping=0.5;envelope."   \
    "attack=0.003;envelope.release=0.12;"
#define SECTION "unison.voices=3;unison.detune=7;unison.spread=0.5;"
#define DARK "filter.type=lowpass;filter.slope=12;filter.tracking=0.5;"
#define HISS                                                                                       \
    "spectrum.shape=pulse;spectrum.partials=40;noise.amount=1;spectrum.tilt=-3;envelope.attack=0." \
    "3;envelope.release=0.8;"

/* A sound lasts from its first program to the next sound's. The gains bring them to one loudness.
 */
static const struct {
    uint8_t first;
    const char *base;
    double gain;
    const char *keys;
} sounds[] = {
    /* clang-format off */
    {0, "piano", 0.98, ""},
    {3, "piano", 0.99, "unison.voices=2;unison.detune=9"}, /* honky-tonk */
    {4, "epiano", 1, ""},
    {6, "pluck", 0.65, "spectrum.tilt=2;response.velocity=0.5;envelope.release=0.15"}, /* harpsichord, clavinet */
    {8, "sine", 1.6, BAR "envelope.decay=2.5;partials.2=4 0.15;partials.3=9.9 0.04"}, /* celesta */
    {9, "sine", 1.4, BAR "envelope.decay=3;partials.2=2.76 0.3;partials.3=5.4 0.2"}, /* glockenspiel, music box */
    {11, "sine", 1.4, BAR "envelope.decay=6;partials.2=4 0.3;partials.3=10 0.06;tremolo.depth=0.3"}, /* vibraphone */
    {12, "marimba", 0.96, ""},
    {14, "bell", 0.98, ""},
    {15, "pluck", 1, "unison.voices=2;unison.detune=4"}, /* dulcimer */
    {16, "organ", 1, ""},
    {19, "saw", 0.97, SECTION DARK "unison.detune=3;envelope.attack=0.04;envelope.release=0.4"}, /* church organ */
    {20, "saw", 1.1, "spectrum.balance=-0.5;unison.voices=2;unison.detune=6;envelope.attack=0.03;filter.type=lowpass;filter.cutoff=4000"}, /* reed organs, harmonica */
    {24, "pluck", 1, DARK "filter.cutoff=1400"}, /* nylon guitar */
    {25, "pluck", 1, ""},
    {26, "pluck", 1, DARK "filter.cutoff=2200"}, /* electric guitars */
    {28, "pluck", 2.6, DARK "filter.cutoff=1500;envelope.decay=0.6"}, /* muted guitar */
    {29, "saw", 1.1, "spectrum.tilt=2;spectrum.balance=-0.4;spectrum.dispersion=1;unison.voices=2;unison.detune=5;filter.type=lowpass;filter.cutoff=3500;envelope.decay=8;envelope.sustain=0.4"}, /* distorted guitars */
    {31, "sine", 1.3, BAR "envelope.decay=4;partials.2=2 0.2"}, /* harmonics */
    {32, "sine", 1.4, BASS "filter.cutoff=300;envelope.decay=5"}, /* acoustic bass */
    {33, "sine", 1.1, BASS "filter.cutoff=550;envelope.decay=9"}, /* electric basses */
    {36, "sine", 1.1, BASS "filter.cutoff=1300;envelope.decay=7"}, /* slap basses */
    {38, "bass", 1.2, ""},
    {40, "violin", 1.3, ""},
    {42, "cello", 1.2, ""},
    {44, "strings", 1.5, "tremolo.depth=0.6;tremolo.rate=11;envelope.attack=0.06;envelope.release=0.4"},
    {45, "pluck", 2.2, DARK "filter.cutoff=900;envelope.decay=0.9"}, /* pizzicato */
    {46, "pluck", 1.1, DARK "filter.cutoff=1000;envelope.release=1.5"}, /* harp */
    {47, "sine", 1.2, STRUCK "envelope.decay=2.5;envelope.undamped=0;partials.2=1.5 0.7;partials.3=1.98 0.5;partials.4=2.44 0.3;partials.5=2.9 0.15;noise.burst=0.3;noise.decay=0.15"}, /* timpani */
    {48, "strings", 1.1, "envelope.attack=0.07;envelope.release=0.5"},
    {49, "strings", 1.1, ""},
    {52, "choir", 1.1, "envelope.attack=0.12"},
    {53, "voice", 1.1, SECTION},
    {55, "brass", 2, "envelope.attack=0.005;envelope.decay=1;envelope.sustain=0"}, /* orchestra hit */
    {56, "trumpet", 1.1, ""},
    {57, "trumpet", 1.4, "spectrum.tilt=-1"}, /* trombone, tuba */
    {59, "trumpet", 1.4, "filter.type=highpass;filter.cutoff=1200;filter.slope=12"}, /* muted trumpet */
    {60, "trumpet", 3.6, DARK "filter.cutoff=650"}, /* French horn */
    {61, "brass", 1.1, ""},
    {64, "clarinet", 1.1, "instrument.target=trumpet;spectrum.morph=0.4;vibrato.depth=8;vibrato.delay=0.6"}, /* saxophones */
    {68, "trumpet", 1.8, "spectrum.tilt=-2;vibrato.depth=6;vibrato.delay=0.6"}, /* double reeds */
    {71, "clarinet", 1.1, ""},
    {72, "flute", 1.2, ""},
    {78, "sine", 1, "envelope.attack=0.03;vibrato.depth=12;vibrato.delay=0.4;noise.amount=0.003"}, /* whistle, ocarina */
    {80, "square", 1, ""},
    {81, "lead", 1.1, ""},
    {88, "pad", 1.1, "envelope.attack=0.2"},
    {96, "glass", 1.6, "unison.scatter=0.3"},
    {104, "pluck", 0.8, "spectrum.tilt=1.5"}, /* sitar to koto */
    {108, "marimba", 0.96, ""}, /* kalimba; the reeds and the fiddle after it are listed below */
    {112, "sine", 2.2, BAR "envelope.decay=0.9;partials.2=2 0.5;partials.3=3.1 0.25;noise.burst=0.2;noise.decay=0.05"}, /* percussion */
    {119, "sine", 0.18, HISS}, /* the reversed cymbal, and sound effects */
    {128, "drums", 1, ""},
    /* clang-format on */
};

_Static_assert(COUNT_OF(sounds) == GENERAL_SOUNDS, "the header must have their number");

size_t general_sound_of(uint32_t program)
{
    const uint32_t bagpipe = 109, shanai = 111, like_them[] = {20, 40, 68};
    size_t sound = 0;

    if (program >= bagpipe && program <= shanai)
        program = like_them[program - bagpipe];
    while (sounds[sound + 1].first <= program)
        sound++;
    return sound;
}

const char *general_base(size_t sound)
{
    return sounds[sound].base;
}

/* A song's controllers mean other things than a factory patch's knobs, such as the drawbars. */
static void drop_knobs(struct maps *maps)
{
    size_t kept = 0;

    for (size_t i = 0; i < maps->count; i++)
        if (maps->items[i].source >= CONTROLLERS)
            maps->items[kept++] = maps->items[i];
    maps->count = kept;
}

void general_adapt(size_t sound, struct patch *patch)
{
    char *keys = duplicate_text(sounds[sound].keys);
    struct error error;

    for (char *rest = keys; rest && *rest;) {
        const char *key = strsep(&rest, "=");

        if (!patch_assign(patch, key, strsep(&rest, ";"), &error))
            abort(); /* the table contradicts patch.c */
    }
    free(keys);
    drop_knobs(&patch->maps);
    patch->values.mode = MODE_POLY;
    patch->values.glide = 0;
    patch->values.engine[VOICE_GAIN] =
        MIN(patch->values.engine[VOICE_GAIN] * sounds[sound].gain, 100);
}
