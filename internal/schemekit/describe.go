package schemekit

import "example.com/sealgate"

// A Layer is one scheme's verifier, with the options and the Env that it has.
type Layer struct {
	Scheme   *Scheme
	Options  VerifyOptions
	Env      *Env
	Verifier sealgate.Verifier
}

// A Describer returns the options of a verifier that a Go program built, or nil if it is another
// scheme's. Evidence and explain then treat it as they do a route's. The options name no file, so it
// gives env, which is new, the verifier's keys and limits, and [Built] returns the verifier itself.
type Describer func(env *Env, v sealgate.Verifier) VerifyOptions

// Describing makes a [Describer] of a function for the scheme's own type of verifier.
func Describing[V sealgate.Verifier, O any, Options interface {
	*O
	VerifyOptions
}](describe func(env *Env, v V) Options) Describer {
	return func(env *Env, v sealgate.Verifier) VerifyOptions {
		own, ok := v.(V)
		if !ok {
			return nil
		}
		options := describe(env, own)
		_, _ = Built(env, (*O)(options), func(*Env) (V, error) { return own, nil }) // which cannot fail
		return options
	}
}

// WidestLimits returns the limits that admit whatever either of a and b does.
func WidestLimits(a, b sealgate.Limits) sealgate.Limits {
	return sealgate.Limits{
		Body: max(a.Body, b.Body), Header: max(a.Header, b.Header),
		Depth: max(a.Depth, b.Depth), Signatures: max(a.Signatures, b.Signatures),
	}
}
