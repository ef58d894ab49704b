// The bank: rows of sine oscillators. Start partiald, then evaluate the block.
(
var p = Partiald.default;

fork {
	// One row, then a glide up a fifth and away.
	p.set(0, 440, 0.2);
	1.wait;
	p.glide(0, 660, 0, 1);
	1.wait;

	// A sawtooth, one harmonic at a time. The bundles keep the rhythm exact.
	p.bind { p.harmonics(0, 110, 0 ! 24).reset(0, 24) };
	(1..24).do { |count|
		p.bind { p.amp(0, 0.15 / (1..count)) };
		0.125.wait;
	};

	// Its partials part company, each on its own line.
	p.bind { p.glide(0, 110 * (1..24) * ({ exprand(0.7, 1.4) } ! 24), 0, 3) };
	3.5.wait;
	p.bind { p.clear };
};
)
