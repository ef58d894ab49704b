// A question that waits for its answer. Replies carry no serial number, so each goes to the oldest
// request that it fits. A pattern is the start of a reply, in which nil stands for anything.
PartialdRequest {
	var <address, last, item, convert, <>action, items;
	var <>patient = false;    // it has no timeout
	var <>bulky = false;      // it may get thousands of replies

	*new { |address, last, item, convert| ^super.newCopyArgs(address, last, item, convert) }

	isEndedBy { |reply|
		^this.prFits(reply, last) or: { this.prFits(reply, ['/fail', address]) }
	}

	// Keeps a reply that is one of its items. Returns whether no other request may have it.
	gather { |reply|
		if(item.isNil or: { this.prFits(reply, item).not }) { ^false };
		items = items.add(reply.drop(1));
		^last[0] == '/done'
	}

	// The action gets what `convert` makes of the arguments of the reply, or of those of each item;
	// or nil, for a failure. Without `convert`, it gets whether all went well.
	finish { |reply|
		var failed = reply.isNil or: { reply[0] == '/fail' };

		action.value(case
			{ convert.isNil } { failed.not }
			{ failed } { nil }
			{ item.isNil } { convert.value(reply.drop(1)) }
			{ convert.value(items ? []) }
		)
	}

	prFits { |reply, pattern|
		^reply[0] == pattern[0] and: {
			pattern.every { |wanted, index|
				wanted.isNil or: { wanted == reply[index] }
				or: { wanted.asString.compare(reply[index].asString, true) == 0 }
			}
		}
	}
}
