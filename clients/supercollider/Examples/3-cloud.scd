// A thousand partials under a moving formant: a whole spectrum in each message.
(
var p = Partiald.default, count = 1000, steps = 160;
var freqs = Array.exprand(count, 60, 9000);

fork {
	p.bind {
		p.smoothing(0.05);    // as long as a step, so the amplitudes move without corners
		p.set(0, freqs, 0, Array.rand(count, 0.0, 1.0));
		p.pan(0, Array.rand2(count, 1.0));
	};
	(0..steps).do { |step|
		var centre = step.linexp(0, steps, 150, 5000), swell = sin(step / steps * pi);

		p.bind { p.amp(0, 0.02 * swell * exp(-12 * log2(freqs / centre).squared)) };
		0.05.wait;
	};
	p.bind { p.clear.smoothing(0.005) };
};
)
