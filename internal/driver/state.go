package driver

// Repeatable marks the [VerifyOptions] of a scheme whose proofs say ReplayAllow. A route
// with only such schemes needs no store, unless it sets replay itself.
type Repeatable interface {
	Repeatable()
}

// A Mirror is [SignOptions] that bear on verifying under other names. The evidence log
// checks our own signatures with the verify options that share a name with a sign
// option, and the defaults for the rest.
type Mirror interface {
	// Mirror adjusts those options, so that they accept what the receiver signs.
	Mirror(options VerifyOptions)
}
