// A method call for later. The Quark keeps these, and never a function that uses the variables of
// one of its methods: sclang leaves such a function pointing at the freed frame of that method's
// caller, and its collector can crash on that after large arrays have come and gone.
// https://github.com/supercollider/supercollider/issues/7711
PartialdCall {
	var receiver, selector, args;

	*new { |receiver, selector ... args| ^super.newCopyArgs(receiver, selector, args) }

	value { |... moreArgs| ^this.valueArray(moreArgs) }
	valueArray { |moreArgs| ^receiver !? { receiver.performList(selector, args ++ moreArgs) } }

	// On a clock, a method that returns a number is called again after that time.
	awake { ^this.valueArray([]) }

	stop { receiver = nil }
}
