// Turns messages into bytes. NetAddr cannot do it for us: it rounds frequencies to 32 bits unless
// that is changed for every address at once, leaves out FloatArrays, and stops at 64 kB.
PartialdOSC {
	*message { |message|
		var tags = List[Int8Array[$,.ascii]], data = List.new;

		message.drop(1).do { |value, index|
			var encoded = this.prArgument(value) ?? {
				Error("Partiald: cannot send % as argument % of %"
					.format(value.asString.keep(60), index + 1, message[0])).throw
			};
			tags.add(encoded[0]);
			data.add(encoded[1]);
		};
		^this.join([this.prText(message[0]), this.prEnded(this.join(tags))] ++ data)
	}

	// Takes encoded messages, and a time as thisThread.seconds counts it; nil is at once.
	*bundle { |time, messages|
		// sclang keeps its offset from the wall clock to itself, but uses it for a nested bundle.
		var head = ["/b", [time, ["/m"]]].asRawOSC.copyRange(12, 27);

		^this.join([head, this.framed(messages)])
	}

	// Each packet after its length, as in a bundle or a TCP stream.
	*framed { |packets|
		^this.join(packets.collect { |packet| [this.prWords([packet.size]), packet] }.flatten(1))
	}

	*join { |pieces|
		var bytes = Int8Array.new(pieces.sum(_.size));

		pieces.do { |piece| bytes = bytes.addAll(piece) };
		^bytes
	}

	// As [type tags, data], or nil.
	*prArgument { |value|
		^case
		{ value.isInteger } { [this.prTags($i), this.prWords([value])] }
		{ value.isFloat } { this.prDoubles([value]) }
		{ value.isKindOf(Boolean) } { this.prArgument(value.binaryValue) }
		{ value.isString or: { value.isKindOf(Symbol) } } { [this.prTags($s), this.prText(value)] }
		{ value.isKindOf(Int8Array) } { this.prBlob(value) }
		{ value.isKindOf(FloatArray) } { this.prBlob(this.prWords(value.collectAs(_.as32Bits, Array))) }
		{ value.isSequenceableCollection and: { value.every(_.isKindOf(SimpleNumber)) } } {
			this.prDoubles(value)
		}
	}

	*prDoubles { |numbers|
		var words = Array.new(2 * numbers.size);

		numbers.do { |number| words.add(number.asFloat.high32Bits).add(number.asFloat.low32Bits) };
		^[this.prTags($d, numbers.size), this.prWords(words)]
	}

	*prBlob { |bytes|
		var padding = Int8Array.newClear(bytes.size.neg % 4);

		^[this.prTags($b), this.join([this.prWords([bytes.size]), bytes, padding])]
	}

	*prTags { |tag, count = 1| ^Int8Array.newClear(count).fill(tag.ascii) }

	*prText { |text| ^this.prEnded(Int8Array.newFrom(text.asString.ascii)) }

	*prEnded { |bytes| ^bytes ++ Int8Array.newClear(4 - (bytes.size % 4)) }

	// Big-endian 32-bit words. The primitive is far quicker at this than a loop over bytes.
	*prWords { |integers|
		^this.join(Array.fill((integers.size + 7999) div: 8000, { |index|
			var some = integers.copyRange(index * 8000, index * 8000 + 7999);

			(["/w"] ++ some).asRawOSC.keep(-4 * some.size)
		}))
	}
}
