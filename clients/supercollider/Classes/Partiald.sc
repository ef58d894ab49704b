// A partiald daemon, with a method for each of its OSC addresses: /patch/load is patchLoad, and
// those of the bank go without their first word.
Partiald {
	classvar all, default, lastVoiceID;

	var link, <>latency = 0.2, <>panicOnCmdPeriod = true;
	var bundle, greeted = false, subscriber, renewal, <prPlayer;

	*initClass {
		all = Dictionary.new;
		// Clear of the ids that people type, and of those of most other interpreters.
		lastVoiceID = (1 << 24) + (Date.seed % 1000 << 20);
	}

	// One object for each daemon, however often this is evaluated.
	*new { |host = "127.0.0.1", port = 7723|
		var addr = NetAddr(host.asString, port.asInteger);

		^all.atFail(addr, { all[addr] = super.new.prInit(addr); all[addr] })
	}

	*default { ^default ?? { default = this.new } }
	*default_ { |partiald| default = partiald }

	addr { ^link.addr }
	timeout { ^link.timeout }
	timeout_ { |seconds| link.timeout = seconds }

	storeArgs { ^[this.addr.hostname, this.addr.port] }
	printOn { |stream| this.storeOn(stream) }

	// The bank

	set { |row, freq, amp, phase|
		var values = [freq, amp] ++ (phase !? { [phase] });
		var count = values.maxValue(_.size);

		if(count == 0 or: { row.size > 0 }) { ^this.prExpand('/bank/set', row, *values) };
		values = values.collect { |value|
			if(value.size == count) { value } { value.asArray.as(Array).wrapExtend(count) }
		};
		this.prTogether {
			this.freq(row, values[0]).amp(row, values[1]);
			phase !? { this.phase(row, values[2]) };
		}
	}

	freq { |first, freqs| this.prList(['/bank/freq', first], freqs) }
	amp { |first, amps| this.prList(['/bank/amp', first], this.prCompact(amps)) }
	phase { |first, phases| this.prList(['/bank/phase', first], this.prCompact(phases)) }
	pan { |first, pans| this.prList(['/bank/pan', first], this.prCompact(pans)) }
	out { |first, outputs| this.prList(['/bank/out', first], this.prCompact(outputs)) }
	table { |first, slots| this.prList(['/bank/table', first], this.prCompact(slots)) }
	bus { |first, buses| this.prList(['/bank/bus', first], this.prCompact(buses)) }

	harmonics { |first, freq, amps|
		this.prList(['/bank/harmonics', first, freq], this.prCompact(amps))
	}

	glide { |row, freq, amp, seconds|
		var count = [freq, amp, seconds].maxValue(_.size);

		if(row.size == 0 and: { count > 0 }) { row = Array.series(count, row) };
		this.prExpand('/bank/glide', row, freq, amp, seconds)
	}

	frame { |first, seconds, freqs, amps|
		var lists = [freqs, amps].collect { |values| values.asArray.as(Array) };
		var rowsInMessage = 50000, pairs;    // in 64 bits, these fit any daemon's packet

		if(lists.any(_.isEmpty)) {
			Error("Partiald: a frame needs at least one frequency and one amplitude").throw
		};
		pairs = lists.lace(2 * lists.maxValue(_.size));
		this.prTogether {
			forBy(0, pairs.size - 1, 2 * rowsInMessage) { |start|
				var some = pairs.copyRange(start, start + (2 * rowsInMessage) - 1);

				if(freqs.isKindOf(FloatArray)) { some = this.prCompact(some) };
				this.prList(['/bank/frame', first + (start div: 2), seconds], some)
			}
		}
	}

	mod { |row, kind, bus, depth| this.prExpand('/bank/mod', row, kind, bus, depth) }
	reset { |first = 0, count = 1| this.prExpand('/bank/reset', first, count) }
	smoothing { |seconds| this.sendMsg('/bank/smoothing', seconds) }
	clear { this.sendMsg('/bank/clear') }

	get { |row, action|
		var keys = #[row, freq, amp, phase, stepDecimal, stepNumerator, stepDivisor];

		^this.prAsk(['/bank/get', row], ['/bank/row', row], action,
			PartialdCall(this, \prRecord, keys))
	}

	tableSet { |slot, samples| this.prList(['/table/set', slot], this.prCompact(samples)) }

	tableLoad { |slot, name, frame, cycle, action|
		if(frame.notNil and: { frame.isNumber.not }) { action = frame; frame = nil };
		if(cycle.notNil) { frame = frame ? 0 };
		this.prJob(['/table/load', slot, name] ++ [frame, cycle].reject(_.isNil), action)
	}

	// Notes

	noteOn { |channel, key, velocity = 100| this.prExpand('/note/on', channel, key, velocity) }
	noteOff { |channel, key| this.prExpand('/note/off', channel, key) }
	voiceOn { |id, channel, freq, amp| this.prExpand('/voice/on', id, channel, freq, amp) }
	voiceOff { |id| this.prExpand('/voice/off', id) }
	midi { |... bytes| this.sendMsg('/midi', bytes.flat) }
	midiPort { |port ... bytes| this.sendMsg('/midi/port', port, bytes.flat) }
	midiHold { |channel, key, velocity, port = 0| this.prExpand('/midi/hold', channel, key, velocity, port) }
	midiMark { this.sendMsg('/midi/mark') }
	midiUndo { this.sendMsg('/midi/undo') }
	connectionTether { |on = 1| this.sendMsg('/connection/tether', on.binaryValue) }

	voiceSet { |id ... pairs|
		this.prTogether { this.prPairs(pairs, this.prExpand('/voice/set', id, _, _)) }
	}

	nextVoiceID {
		lastVoiceID = if(lastVoiceID < 0x7FFFFFFF) { lastVoiceID + 1 } { 1 << 24 };
		^lastVoiceID
	}

	// Patches and tuning

	patchLoad { |channel, name, action|
		prPlayer.forgetPatch(channel);
		this.prJob(['/patch/load', channel, name], action)
	}

	patchReset { |channel|
		prPlayer.forgetPatch(channel);
		this.prExpand('/patch/reset', channel)
	}

	patchSave { |channel, name, action| this.prJob(['/patch/save', channel, name], action) }

	patchSet { |channel ... pairs|
		this.prTogether {
			this.prPairs(pairs, { |key, value|
				var words = if(value.isString) { [value] } { value.asArray };

				channel.asArray.do { |each| this.sendMsg('/patch/set', each, key, *words) }
			})
		}
	}

	patchGet { |channel, key, action|
		^this.prAskValue(['/patch/get', channel, key], ['/patch/value', channel, key], action)
	}

	patchDescribe { |channel = 1, action|
		^this.prAskList(['/patch/describe', channel], '/patch/parameter',
			#[channel, key, value, range, help], action)
	}

	patchRenew { |channel = 0| this.prExpand('/patch/renew', channel) }

	patchPartials { |channel = 1, key = 60, action|
		^this.prAsk(['/patch/partials', channel, key], ['/patch/partials.reply', channel], action,
			{ |reply| this.prTable(#[number, ratio, amp, targetRatio, targetAmp], reply.drop(2)) })
	}

	patchResponse { |channel = 1, key = 60, action|
		^this.prAsk(['/patch/response', channel, key], ['/patch/response.reply', channel], action,
			{ |reply| this.prTable(#[place, freq, amp, gain, peakGain], reply.drop(1)) })
	}

	patchLearn { |channel, key, from, to, action|
		var request = PartialdRequest('/patch/learn', ['/patch/learned', nil, key], nil, _[2]);

		this.prSend(nil, [this.prTrim(['/patch/learn', channel, key, from, to])],
			[request.action_(action).patient_(true)])
	}

	midiLearn { |channel, key, kind, from, to, action|
		var request = PartialdRequest('/midi/learn', ['/patch/learned', nil, key], nil, _[2]);

		this.prSend(nil, [this.prTrim(['/midi/learn', channel, key, kind, from, to])],
			[request.action_(action).patient_(true)])
	}

	tuningLoad { |scl, kbm, action| this.prJob(this.prTrim(['/tuning/load', scl, kbm]), action) }
	tuningSet { |first, freqs| this.prList(['/tuning/set', first], freqs) }
	tuningGet { |key, action| ^this.prAskValue(['/tuning/get', key], ['/tuning/value', key], action) }
	tuningReset { this.sendMsg('/tuning/reset') }

	// Tracks

	trackLoad { |slot, name, action| this.prJob(['/track/load', slot, name], action) }
	trackPlay { |slot| this.prExpand('/track/play', slot) }
	trackStop { |slot| this.prExpand('/track/stop', slot) }
	trackClear { |slot| this.prExpand('/track/clear', slot) }

	trackSet { |slot ... pairs|
		this.prTogether { this.prPairs(pairs, this.prExpand('/track/set', slot, _, _)) }
	}

	trackGet { |slot, key, action|
		^this.prAskValue(['/track/get', slot, key], ['/track/value', slot, key], action)
	}

	trackOutline { |slot, tracks = 256, action|
		var request = PartialdRequest('/track/outline', #['/done', '/track/outline'], #['/track/line'],
			{ |lines| lines.collect { |line| line.drop(1).clump(3) } });

		^this.prQuery([['/track/outline', slot, tracks]], request.bulky_(true), action)
	}

	trackUpload { |slot, path, action|
		var file = File(path.standardizePath, "rb"), piece = 262144, size, pieces;

		if(file.isOpen.not) { Error("Partiald: cannot read %".format(path)).throw };
		protect {
			size = file.length;
			if(size <= 0 or: { size > (1 << 28) }) {
				Error("Partiald: % must have 1 byte to 256 MiB".format(path)).throw
			};
			pieces = Array.fill((size + piece - 1) div: piece, { |index|
				var bytes = Int8Array.newClear(min(piece, size - (index * piece)));

				file.read(bytes);
				['/track/upload', slot, index * piece, size, bytes]
			});
		} { file.close };
		pieces.drop(-1).do { |message| this.sendMsg(*message) };
		this.prJob(pieces.last, action)
	}

	// The daemon

	outputGain { |gain| this.sendMsg('/output/gain', gain) }
	outputChannel { |channel, output| this.prExpand('/output/channel', channel, output) }
	reverbSet { |... pairs| this.prTogether { this.prPairs(pairs, this.prExpand('/reverb/set', _, _)) } }
	reverbGet { |key, action| ^this.prAskValue(['/reverb/get', key], ['/reverb/value', key], action) }
	clockSet { |... pairs| this.prTogether { this.prPairs(pairs, this.prExpand('/clock/set', _, _)) } }
	clockGet { |key, action| ^this.prAskValue(['/clock/get', key], ['/clock/value', key], action) }
	valueGet { |address, action| ^this.prAskValue(['/value/get', address], ['/value', address], action) }
	midiGeneral { |port = 0| this.sendMsg('/midi/general', port) }
	midiTempo { |tempo, beat| this.sendMsg('/midi/tempo', tempo, beat) }
	panic { this.sendMsg('/panic') }
	stateSave { |name, action| this.prJob(['/state/save', name], action) }

	stateLoad { |name, action|
		prPlayer.forgetPatch(0);
		this.prJob(['/state/load', name], action)
	}

	sync { |action|
		var id = UniqueID.next;

		^this.prQuery([['/sync', id]], PartialdRequest('/sync', ['/synced', id]), action)
	}

	status { |action| ^this.prAsk(['/status'], ['/status.reply'], action, _.asEvent) }
	midiSources { |action| ^this.prAsk(['/midi/sources'], ['/midi/sources.reply'], action, _.value) }
	outputConnections { |action| ^this.prAskTable('/output/connections', #[output, port], action) }
	patchNames { |action| ^this.prAsk(['/patch/names'], ['/patch/names.reply'], action, _.value) }
	meters { |action| ^this.prAskTable('/meters', #[peak, rms], action) }
	errors { |action| ^this.prAskTable('/errors', #[age, text], action) }
	voiceList { |action| ^this.prAskTable('/voice/list', #[channel, freq, velocity, released], action) }

	spectrum { |bands = 64, low = 20, high = 20000, action|
		^this.prAsk(['/spectrum', bands, low, high], ['/spectrum.reply'], action, _.drop(2))
	}

	libraryList { |kind = \patch, action|
		^this.prAskList(['/library/list', kind], '/library/entry', #[kind, name, description], action)
	}

	help { |address, action|
		^this.prAskList(this.prTrim(['/help', address]), '/help.reply', #[address, usage, help], action)
	}

	subscribe { |action, interval = 0.25|
		subscriber = action;
		renewal.stop;
		renewal = PartialdCall(this, \prRenew, interval);
		SystemClock.sched(renewal.value, renewal);
	}

	unsubscribe {
		renewal.stop;
		subscriber = renewal = nil;
		this.sendMsg('/unsubscribe')
	}

	// Messages and bundles, as Server has them

	sendMsg { |... message| this.prSend(nil, [message]) }
	sendBundle { |time ... messages| this.prSend(time, messages) }
	listSendBundle { |time, messages| this.prSend(time, messages) }
	bind { |func| ^this.makeBundle(latency, func) }

	makeBundle { |time, func, messages|
		var outer = bundle, inner = (time: time, messages: List.newFrom(messages ? []));

		bundle = inner;
		protect { func.value(this) } { bundle = outer };
		if(time != false) { this.prSend(time, inner[\messages].asArray, inner[\requests]) };
		^inner[\messages].asArray
	}

	doOnCmdPeriod {
		bundle = nil;
		prPlayer = PartialdPlayer(this);
		link.interrupt(if(panicOnCmdPeriod) { ['/panic'] });
		renewal !? { this.unsubscribe };
		greeted = false;
	}

	prInit { |addr|
		link = PartialdLink(addr, PartialdCall(this, \prNotify));
		prPlayer = PartialdPlayer(this);
		CmdPeriod.add(this);
	}

	prNotify { |reply| subscriber.value(reply) }

	// Returns the seconds until it is due again.
	prRenew { |interval|
		this.sendMsg('/subscribe', 10, interval);
		^3
	}

	prSend { |time, messages, requests|
		if(bundle.notNil) {
			bundle[\messages].addAll(messages);
			requests !? { bundle[\requests] = bundle[\requests].addAll(requests) };
			^this
		};
		if(messages.isEmpty) { ^this };
		link.send(time !? { thisThread.seconds + time }, messages, requests);
		// Datagrams to nobody vanish, so the first message is followed by one that wants an answer.
		if(greeted.not) { greeted = true; this.sync({}) };
	}

	prTogether { |func| this.makeBundle(nil, func) }

	// One message for each element of the longest array, as in multichannel expansion.
	prExpand { |... message|
		this.prSend(nil, message.collect { |value|
			if(value.isSequenceableCollection and: { value.isString.not }) { value.as(Array) } { value }
		}.flop)
	}

	// An array before the list would run into it, and the daemon would see nothing wrong.
	prList { |head, values|
		if(head.drop(1).any(_.isArray)) {
			Error("Partiald: only the last argument of % may be an array".format(head[0])).throw
		};
		this.prSend(nil, [head ++ [values]])
	}

	prPairs { |pairs, func|
		if(pairs.size.odd) { Error("Partiald: the key % has no value".format(pairs.last)).throw };
		pairs.pairsDo { |key, value| func.value(key, value) }
	}

	// Half the bytes, for lists that 32 bits are enough for.
	prCompact { |values|
		var numbers = values.isKindOf(FloatArray).not and: { values.isSequenceableCollection }
		and: { values.every(_.isKindOf(SimpleNumber)) };

		^if(numbers) { FloatArray.newFrom(values) } { values }
	}

	prTrim { |message|
		while { message.last.isNil } { message = message.drop(-1) };
		^message
	}

	prRecord { |keys, values| ^[keys, values.keep(keys.size)].lace(2 * keys.size).asEvent }
	prRecords { |keys, rows| ^rows.collect(this.prRecord(keys, _)) }
	prTable { |keys, values| ^this.prRecords(keys, values.clump(keys.size)) }

	// A load or a save. The daemon holds back what depends on it, so there is no need to wait.
	prJob { |message, action|
		this.prSend(nil, [message], [PartialdRequest(message[0], ['/done', message[0]]).action_(action)])
	}

	prAsk { |message, last, action, convert|
		^this.prQuery([message], PartialdRequest(message[0], last, nil, convert), action)
	}

	prAskTable { |address, keys, action|
		^this.prAsk([address], [(address ++ ".reply").asSymbol], action,
			PartialdCall(this, \prTable, keys))
	}

	prAskList { |message, item, keys, action|
		var request = PartialdRequest(message[0], ['/done', message[0]], [item],
			PartialdCall(this, \prRecords, keys));

		^this.prQuery([message], request.bulky_(true), action)
	}

	// A subscriber also hears of earlier changes in replies of this form, so the last one counts.
	prAskValue { |message, item, action|
		var id = UniqueID.next;
		var request = PartialdRequest(message[0], ['/synced', id], item, { |items|
			items.last !? { |last| last.drop(2).unbubble }
		});

		^this.prQuery([message, ['/sync', id]], request, action)
	}

	// The answer goes to the action; without one, to the routine that asked, or the post window.
	prQuery { |messages, request, action|
		var answered = Condition.new, answer = Ref.new;

		if(action.notNil or: { thisThread.isKindOf(Routine).not } or: { this.prIsCollecting }) {
			request.action = action ?? { PartialdCall(this, \prPost) };
			^this.prSend(nil, messages, [request])
		};
		request.action = PartialdCall(this, \prWake, answered, answer);
		this.prSend(nil, messages, [request]);
		this.prOutsideBundle { answered.wait };
		^answer.value
	}

	prWake { |answered, answer, value|
		answer.value = value;
		answered.test_(true).signal;
	}

	prIsCollecting { ^bundle.notNil and: { bundle[\time] == false } }

	// Sends what the open bundle has so far, and keeps other threads out of it meanwhile.
	prOutsideBundle { |func|
		var open = bundle;

		bundle = nil;
		open !? {
			this.prSend(open[\time], open[\messages].asArray, open[\requests]);
			open.putPairs([\messages, List.new, \requests, nil]);
		};
		func.value;
		bundle = open;
	}

	prPost { |value|
		if(value.isArray and: { value.first.isKindOf(Event) }) {
			value.do { |each| each.asCompileString.replace("\n  ", "").postln }
		} {
			value !? { value.postcs }
		}
	}
}
