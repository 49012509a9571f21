package sealgate

import (
	"cmp"
	"context"
	"crypto"
	"time"
)

// RequireSigners returns a verifier that is v, and also needs n distinct signers.
// Signatures that share a signer's name or a key count as one.
func RequireSigners(n int, v Verifier) Verifier {
	return quorum{n, v}
}

type quorum struct {
	needed   int
	verifier Verifier
}

func (q quorum) Check(ctx context.Context, m *Message, now time.Time) (*Proof, error) {
	proof, err := check(ctx, q.verifier, m, now)
	if err != nil {
		return nil, err
	}
	if found := len(distinctSigners(proof.Signatures, proof.Scheme)); found < q.needed {
		return nil, TooFewSigners.Errorf("%d distinct signers are needed, and the message has %d", q.needed, found)
	}
	return proof, nil
}

func (q quorum) Refuse(request *Message, refusal *Error) *Message {
	return Refusal(q.verifier, request, refusal)
}

func (q quorum) Unwrap() []Verifier { return []Verifier{q.verifier} }

func (q quorum) Screen(head *Message) error { return screen(q.verifier, head) }

// distinctSigners names each party behind the signatures of one scheme, once.
// Sameness is transitive, so the count does not depend on the signatures' order.
func distinctSigners(signatures []Signature, scheme string) []string {
	var names []string
	counted := make([]bool, len(signatures))
	var absorb func(i int)
	absorb = func(i int) {
		counted[i] = true
		for j := range signatures {
			if !counted[j] && signatures[j].Scheme == scheme && sameParty(&signatures[i], &signatures[j]) {
				absorb(j)
			}
		}
	}
	for i := range signatures {
		if !counted[i] && signatures[i].Scheme == scheme {
			names = append(names, signatures[i].Signer)
			absorb(i)
		}
	}
	return names
}

func sameParty(a, b *Signature) bool {
	key, ok := a.Key.(interface{ Equal(crypto.PublicKey) bool })
	return a.Signer == b.Signer || cmp.Or(a.SameAs, a.Signer) == cmp.Or(b.SameAs, b.Signer) ||
		ok && key.Equal(b.Key)
}
