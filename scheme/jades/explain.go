package jades

import (
	"cmp"
	"context"
	"iter"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
)

// Trials implements [schemekit.Trier].
func (*verifyOptions) Trials(m *sealgate.Message) iter.Seq[schemekit.Trial] { return profile.Trials(m) }

// Claims implements [schemekit.VerifyOptions].
func (o *verifyOptions) Claims(
	ctx context.Context, env *schemekit.Env, m *sealgate.Message,
) ([]schemekit.Claim, error) {
	v, err := schemekit.Built(env, o, o.verifier)
	if err != nil {
		return nil, err
	}
	if _, err := v.shared.Open(ctx, m); err != nil {
		return nil, err
	}
	e, err := parseSigned(m.Body, v.shared.Config.Limits)
	if err != nil {
		return nil, err
	}
	var claims []schemekit.Claim
	var add func(signatures []*signature, payload []byte, counter bool) error
	add = func(signatures []*signature, payload []byte, counter bool) error {
		for _, s := range signatures {
			read := s.claim(payload)
			read.Counter = counter
			if err := v.findCertificates(ctx, s, read, env.Time()); err != nil {
				return err
			}
			claim, err := v.shared.ExplainClaim(ctx, read, env.Time())
			if claim.Input != nil {
				claims = append(claims, claim)
			}
			if err := cmp.Or(err, add(s.counters, s.value, true)); err != nil {
				return err
			}
		}
		return nil
	}
	err = add(e.signatures, e.payload, false)
	return claims, err
}
