// Partial tracks, and questions to the daemon. `partiald analyze` makes track files from
// recordings; this one, a bell in SPEAR's text format, is written here.
(
var p = Partiald.default, path = Platform.defaultTempDir +/+ "partiald-bell-%.txt".format(Date.seed);
var ratios = [0.5, 1, 1.19, 1.5, 2, 2.51, 3.01, 4.2];

File.use(path, "w", { |file|
	file << "par-text-partials-format\npoint-type time frequency amplitude\n";
	file << "partials-count " << ratios.size << "\npartials-data\n";
	ratios.do { |ratio, index|
		var freq = 440 * ratio, end = 2 / ratio.sqrt;

		file << [index, 4, 0, end].join(" ") << "\n";
		file << [0, freq, 0, 0.005, freq, 0.06, end / 4, freq, 0.015, end, freq, 0].join(" ") << "\n";
	};
});
p.trackUpload(0, path);
File.delete(path);

fork {
	// In a routine, a question waits for its answer.
	"The bell lasts % s".format(p.trackGet(0, \duration).round(0.01)).postln;
	[0, -5, 3].do { |semitones|
		p.trackSet(0, \transpose, semitones, \position, 0).trackPlay(0);
		0.5.wait;
		"Peak level: % dB".format(p.meters.first[\peak].ampdb.round(0.1)).postln;
		1.5.wait;
	};
	p.trackClear(0);
};
)
