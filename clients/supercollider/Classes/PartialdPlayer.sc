// The event type \partiald. Its timing follows that of the type \note: starts and ends wait on the
// event's clock, so they follow changes of tempo, and go out with the latency.
PartialdPlayer {
	const tieBeats = 1e-6;    // lets a note with a legato of exactly 1 reach the next

	var partiald, patches, lines;

	*initClass {
		Class.initClassTree(Event);
		// A patch's gain is set for full velocity, at which SuperCollider's -20 dB would be faint.
		Event.addEventType(\partiald, { (~partiald ?? { Partiald.default }).prPlayer.play },
			(db: -4.0, channel: 1));
	}

	*new { |partiald| ^super.newCopyArgs(partiald, IdentityDictionary.new, Dictionary.new) }

	// Plays the current environment.
	play {
		var notes, latency = ~latency ? partiald.latency;

		~freq = ~detunedFreq.value;
		~amp = ~amp.value;
		~sustain = ~sustain.value;
		notes = this.prNotes;
		~id = notes.collect(_[\id]);
		~isPlaying = true;
		this.prSchedule(notes, \start, latency, \prStart);
		if(~sendGate ? true) { this.prSchedule(notes, \end, latency, \prEnd) };
	}

	forgetPatch { |channel|
		channel.asArray.do { |each|
			if(each == 0) { patches.clear } { patches.removeAt(each.asInteger) }
		}
	}

	prNotes {
		var keys = this.prExpressionKeys;
		var columns = [~freq, ~amp, ~sustain, ~channel.value, ~patch.value, ~lag, ~timingOffset];
		var rows = (columns ++ keys.collect { |key| currentEnvironment[key].value }).flop;

		^rows.collect { |row, index|
			var strum = ~strum.abs * if(~strum < 0) { rows.size - 1 - index } { index };
			var length = row[2] + if(~mono.isNil) { 0 } { tieBeats };

			(
				id: partiald.nextVoiceID, freq: row[0], amp: row[1], channel: row[3], patch: row[4],
				lag: row[5], start: row[6] + strum,
				end: row[6] + max(strum, length + if(~strumEndsTogether) { 0 } { strum }),
				expression: keys.collect { |key, column| [key, row[columns.size + column]] }.flatten(1),
				line: ~mono !? { [~mono, index] }
			)
		}
	}

	// Only the event's own: the default pan of 0 would override the patch's.
	prExpressionKeys {
		var keys = IdentitySet.new, event = currentEnvironment;

		while { event.notNil } { keys.addAll(event.keys); event = event.proto };
		^keys.asArray.select { |key|
			#[pan, bend, pressure, timbre].includes(key) or: { key.asString.includes($.) }
		}.sort
	}

	// One bundle for the notes of each moment.
	prSchedule { |notes, moment, latency, selector|
		var groups = Dictionary.new;

		notes.do { |note|
			var when = [note[moment].asFloat, note[\lag].asFloat];

			if(note[moment] < inf) { groups[when] = groups[when].add(note) };
		};
		groups.keysValuesDo { |when, group|
			var time = if(when[1] == 0) { latency } { (latency ? 0) + when[1] };
			var send = PartialdCall(this, \prSend, time, group, selector);

			if(when[0] == 0) { send.value } { thisThread.clock.sched(when[0], send) };
		}
	}

	prSend { |time, notes, selector|
		partiald.makeBundle(time, { notes.do(this.perform(selector, _)) })
	}

	prStart { |note|
		var held = note[\line] !? { lines[note[\line]] };

		this.prLoadPatch(note[\channel].asInteger, note[\patch]);
		if(held.isNil) {
			partiald.voiceOn(note[\id], note[\channel], note[\freq], note[\amp]);
		} {
			note[\id] = held[\id];
			partiald.voiceSet(note[\id], \freq, note[\freq], \amp, note[\amp]);
		};
		partiald.voiceSet(note[\id], *note[\expression]);
		note[\line] !? { lines[note[\line]] = note };
	}

	// A note whose voice has passed to a later one leaves it sounding.
	prEnd { |note|
		note[\line] !? {
			if(lines[note[\line]] !== note) { ^this };
			lines.removeAt(note[\line]);
		};
		partiald.voiceOff(note[\id]);
	}

	prLoadPatch { |channel, name|
		if(name.isNil or: { patches[channel] == name.asSymbol }) { ^this };
		partiald.patchLoad(channel, name);
		patches[channel] = name.asSymbol;
	}
}
