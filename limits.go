package sealgate

// The limits that a zero field of [Limits] stands for.
const (
	DefaultMaxBody       = 32 << 20
	DefaultMaxHeader     = 64 << 10
	DefaultMaxDepth      = 256
	DefaultMaxSignatures = 16
)

// Limits bound the work that one message can cause. A message past a limit is
// [TooLarge]. A field that is zero or negative takes its default.
type Limits struct {
	Body       int64 // bytes in a body
	Header     int   // bytes in all headers together
	Depth      int   // nesting of JSON or XML
	Signatures int   // signatures in a message, counter signatures included
}

// WithDefaults returns l with each unset field at its default.
func (l Limits) WithDefaults() Limits {
	return Limits{
		Body:       positiveOr(l.Body, DefaultMaxBody),
		Header:     positiveOr(l.Header, DefaultMaxHeader),
		Depth:      positiveOr(l.Depth, DefaultMaxDepth),
		Signatures: positiveOr(l.Signatures, DefaultMaxSignatures),
	}
}

func positiveOr[N ~int | ~int64](n, fallback N) N {
	if n > 0 {
		return n
	}
	return fallback
}
