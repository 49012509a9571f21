package driver

// Repeatable marks the [VerifyOptions] of a scheme whose proofs say ReplayAllow. A route
// with only such schemes needs no store, unless it sets replay itself.
type Repeatable interface {
	Repeatable()
}
