// Patterns: chords, a melody and a bass line, each with a patch and a channel of its own.
(
var chords = Pbind(
	\channel, 1, \patch, \epiano,
	\degree, Pseq([[0, 2, 4, 6], [-2, 0, 2, 4], [-4, -2, 0, 2], [-3, -1, 1, 3]]),
	\dur, 2, \legato, 0.9, \strum, 0.04, \db, -6
);
var melody = Pbind(
	\channel, 2, \patch, \marimba,
	\octave, 6,
	\degree, Pseq([4, 2, Rest(), 0, 1, 2, 4, Prand([5, 7])], 4),
	\dur, 0.25, \db, Pwhite(-6, 0), \pan, Pwhite(-0.6, 0.6)
);
// With \mono, a note that lasts until the next one hands its voice over, as in PmonoArtic.
// A key with a dot is a key of the patch, for this note alone.
var bass = Pbind(
	\channel, 3, \patch, \bass, \mono, \bassLine,
	\octave, 3,
	\degree, Pdup(4, Pseq([0, 5, 3, 4])) + Pseq([0, 0, 7, 4], inf),
	\dur, 0.5, \legato, Pseq([0.5, 1, 1, 0.4], inf),
	'filter.cutoff', Pgeom(300, 1.12)
);

Ppar([chords, melody, bass]).play(protoEvent: (type: \partiald));
)
