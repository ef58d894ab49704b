// Carries messages to one daemon, whole and in order, and matches its replies to requests.
//
// Datagrams are quick and need no connection, so they are the usual way. What is too large for one,
// comes faster than the daemon's socket is sure to hold, or asks for more replies than ours holds,
// waits in an outbox and goes over TCP.
// So does everything while the link is tethered, since only a connection can end.
// A /sync at each change of road keeps the later messages from overtaking the earlier ones.
PartialdLink {
	const largestDatagram = 60000;
	const datagramOverhead = 1024;    // what the kernel charges for one, beside its bytes
	const burstBytes = 150000;        // Linux grants the daemon 425,984 unless told otherwise
	const bytesPerSecond = 2000000;
	const batchBytes = 262144;        // a write blocks the interpreter, so it is kept short
	const retrySeconds = 0.25;

	var <addr, onReply, <>timeout = 5;
	var stream, outbox, requests, flushing = false, tethered = false, packetLimit = 1048576;
	var allowance = 0, allowedAt = -1e9, warnedAt = -1e9;

	*new { |addr, onReply| ^super.newCopyArgs(addr, onReply).prInit }

	// `time` is as thisThread.seconds counts it, or nil. The requests start to wait as they leave.
	send { |time, messages, newRequests|
		var bulky = newRequests.asArray.any(_.bulky);
		var tether = messages.reverse.detect { |message| message[0].asSymbol == '/connection/tether' };
		var parcel = (
			time: time,
			messages: messages.collect { |message| PartialdOSC.message(message) },
			requests: newRequests
		);

		parcel[\bytes] = parcel[\messages].sum { |message| message.size + 4 } + 16;
		tether !? { tethered = tether[1] != 0 };
		if(flushing.not and: { bulky.not } and: { tether.isNil } and: { this.prSendNow(parcel) }) {
			newRequests.do(this.prExpect(_, time));
		} {
			outbox.add(parcel);
			if(flushing.not) { this.prStartFlush };
		}
	}

	// Forgets all that waits, and sends a message ahead of it.
	interrupt { |message|
		var packet = message !? { PartialdOSC.message(message) };

		packet !? {
			addr.sendRaw(packet);
			if(flushing or: { tethered }) { this.prTryWrite([packet]) };    // behind what is on its way there
		};
		outbox = LinkedList.new;
		requests = List.new;
		flushing = false;
	}

	prInit {
		this.interrupt;
		thisProcess.addOSCRecvFunc(PartialdCall(this, \prHear));
	}

	prHear { |reply, time, sender|
		if(sender.port == addr.port and: { sender.addr == addr.addr }) { this.prReceive(reply) }
	}

	prReceive { |reply|
		var index = requests.detectIndex(_.isEndedBy(reply));
		var request = index !? { requests.removeAt(index) };

		if(reply[0] == '/status.reply') {
			packetLimit = 1048576 + (16 * (reply.drop(1).asDict[\rows] ? 0));
		};
		if(reply[0] == '/fail') { this.prWarn("%: %".format(reply[1], reply[2])) };
		if(request.isNil) { requests.detect(_.gather(reply)) } { request.finish(reply) };
		onReply.value(reply);
	}

	prExpect { |request, time|
		requests.add(request);
		if(request.patient) { ^this };
		SystemClock.schedAbs(max(time ? 0, Main.elapsedTime) + timeout,
			PartialdCall(this, \prExpire, request));
	}

	prExpire { |request|
		var lateness = Main.elapsedTime - thisThread.seconds;

		// After the interpreter has been busy, the reply may be waiting its turn too.
		if(lateness > 0.1) { ^lateness + 0.5 };
		requests.remove(request) ?? { ^this };
		if(Main.elapsedTime - warnedAt > 1) {
			warnedAt = Main.elapsedTime;
			this.prWarn("no answer from %:%; is partiald running?".format(addr.ip, addr.port));
		};
		request.finish(nil);
	}

	prWarn { |text| ("Partiald: " ++ text).warn }

	// Returns false if the parcel has to go by the outbox.
	prSendNow { |parcel|
		if(tethered) {
			^parcel[\bytes] <= largestDatagram and: {
				this.prTryWrite([this.prPacket(parcel[\time], parcel[\messages])])
			}
		};
		if(this.prAllow(parcel[\bytes]).not) { ^false };
		addr.sendRaw(this.prPacket(parcel[\time], parcel[\messages]));
		^true
	}

	prAllow { |bytes|
		var now = Main.elapsedTime;

		allowance = min(allowance + (now - allowedAt * bytesPerSecond), burstBytes);
		allowedAt = now;
		if(bytes > largestDatagram or: { bytes + datagramOverhead > allowance }) { ^false };
		allowance = allowance - bytes - datagramOverhead;
		^true
	}

	prPacket { |time, messages|
		^if(time.isNil and: { messages.size == 1 }) { messages[0] } {
			PartialdOSC.bundle(time, messages)
		}
	}

	// A packet whose answer lets the flush go on. It is repeated, for a daemon that is restarting.
	prBarrier { |time, overStream = false|
		var id = UniqueID.next, packet = this.prPacket(time, [PartialdOSC.message(['/sync', id])]);
		var request = PartialdRequest(\barrier, ['/synced', id]);

		this.prExpect(request.action_(PartialdCall(this, \prAfterBarrier)), time);
		SystemClock.schedAbs(Main.elapsedTime + retrySeconds,
			PartialdCall(this, \prRepeatBarrier, request, packet, overStream));
		^packet
	}

	prRepeatBarrier { |request, packet, overStream|
		if(requests.includes(request).not) { ^nil };
		if((overStream and: { this.prTryWrite([packet]) }).not) { addr.sendRaw(packet) };
		^retrySeconds
	}

	prAfterBarrier { |answered| if(answered) { this.prFlush } { this.prGiveUp } }

	prStartFlush {
		flushing = true;
		// sclang finds that a connection has died only at the second write. This is the first.
		this.prTryWrite([PartialdOSC.message(['/sync', UniqueID.next])]);
		addr.sendMsg('/status');    // for packetLimit
		addr.sendRaw(this.prBarrier);
	}

	prFlush {
		var packets = [], bytes = 0, heldUntil, refused = [];

		if(outbox.isEmpty) { flushing = false; ^this };
		while { outbox.notEmpty and: { bytes < batchBytes } } {
			var parcel = outbox.popFirst;

			bytes = bytes + parcel[\bytes];
			if(this.prIsTooLarge(parcel)) { refused = refused ++ parcel[\requests] } {
				if(parcel[\bytes] > packetLimit) { heldUntil = this.prPostpone(parcel) };
				packets = packets.addAll(this.prSplit(parcel));
				parcel[\requests].do(this.prExpect(_, parcel[\time]));
			}
		};
		this.prWrite(packets.add(this.prBarrier(heldUntil, true)));
		refused.do(_.finish(nil));
	}

	prIsTooLarge { |parcel|
		var largest = parcel[\messages].maxValue(_.size);

		if(largest + 20 <= packetLimit) { ^false };
		this.prWarn("a message of % bytes was not sent: with its bank.size, the daemon takes at most %"
			.format(largest, packetLimit));
		^true
	}

	// Several packets act together only under one timetag, which must not pass before the last is
	// in. Returns the new time, if the parcel needed one.
	prPostpone { |parcel|
		var earliest = Main.elapsedTime + 0.2 + (parcel[\bytes] / 1e7);

		if((parcel[\time] ? 0) >= earliest) { ^nil };
		parcel[\time] = earliest;
		^earliest
	}

	prSplit { |parcel|
		var groups = [List.new], bytes = 16;

		parcel[\messages].do { |message|
			if(bytes + message.size + 4 > packetLimit) { groups = groups.add(List.new); bytes = 16 };
			groups.last.add(message);
			bytes = bytes + message.size + 4;
		};
		^groups.collect { |group| this.prPacket(parcel[\time], group.asArray) }
	}

	prWrite { |packets|
		if(this.prTryWrite(packets)) { ^this };
		stream = try { NetAddr(addr.ip, addr.port).connect };
		if(tethered) { this.prTryWrite([PartialdOSC.message(['/connection/tether', 1])]) };
		if(this.prTryWrite(packets).not) {
			this.prWarn("messages were lost: cannot reach %:% over TCP".format(addr.ip, addr.port))
		};
	}

	prTryWrite { |packets|
		stream ?? { ^false };
		try { stream.sendRaw(PartialdOSC.framed(packets)) } {
			stream.disconnect;
			stream = nil;
		};
		^stream.notNil
	}

	prGiveUp {
		var lost = outbox, count = lost.sum { |parcel| parcel[\messages].size };

		outbox = LinkedList.new;
		flushing = false;
		if(count > 0) { this.prWarn("messages that were not sent: %".format(count)) };
		lost.do { |parcel| parcel[\requests].do(_.finish(nil)) };
	}
}
