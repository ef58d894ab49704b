// A cloud of 300 partials gathers into a chord: every frequency and amplitude, 60 times a second.
(
var p = Partiald.default, count = 300, steps = 360, interval = 1 / 60;
var numbers = Array.fill(count, { |index| (index div: 3) + 1 });
var chord = numbers * [36, 43, 52].midicps, cloud = Array.exprand(count, 200, 4000);

fork {
	p.bind { p.pan(0, Array.rand2(count, 1.0)) };
	(1..steps).do { |step|
		var order = sin(step / steps * pi / 2).squared, swell = min(step / 60, 1);
		var freqs = cloud * (chord / cloud ** order);
		var amps = swell * blend(0.004, 0.05 / numbers, order);

		// Each frame glides until the next one, so the partials move without steps.
		p.bind { p.frame(0, interval, freqs.as(FloatArray), amps) };
		interval.wait;
	};
	1.wait;
	p.bind { p.frame(0, 2, 0 ! count, 0) };    // pairs of 0 fade the rows out where they are
	2.wait;
	p.bind { p.clear };
};
)
