package berlingroup

import (
	"context"
	"errors"
	"slices"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/timestamp"
	"example.com/sealgate/keys"
)

// MaxStamps is the most time-stamp tokens that one signature may have, beside archive time-stamps.
const MaxStamps = 8

// clockSlack is how far a signer's clock may be ahead of a time-stamp authority's.
const clockSlack = 5 * time.Minute

// A Stamp is an RFC 3161 token with the bytes that it must be about.
type Stamp struct {
	Token    []byte
	Position int
	Over     []byte
	// Outdated, if set, is what an earlier edition of the standard stamped. A token
	// about that is refused by name.
	Outdated []byte
}

// checkStamps needs every token to hold, and relies on the earliest.
func (v *Verifier) checkStamps(ctx context.Context, claim *Claim, a *assessment, now time.Time) error {
	if len(claim.Stamps) == 0 {
		return nil
	}
	claim.step(ctx, "time-stamp")
	if len(claim.Stamps) > MaxStamps {
		return sealgate.TooLarge.Errorf("it has more than %d time-stamps", MaxStamps)
	}
	var all []reliedStamp
	for _, stamp := range claim.Stamps {
		token, err := v.openToken(claim, stamp.Token)
		if err == nil {
			err = stamp.checkImprint(token)
		}
		if err != nil {
			return err
		}
		if v.Config.TimestampTrust == nil {
			continue
		}
		relied, err := v.checkAuthority(ctx, token, stamp.Position, a, now)
		if err != nil {
			return Label("time-stamp authority", err)
		}
		all = append(all, relied)
	}
	slices.SortStableFunc(all, func(a, b reliedStamp) int { return a.time.Compare(b.time) })
	switch {
	case v.Config.TimestampTrust == nil:
		a.notes = append(a.notes, "has a time-stamp, which is not relied on: no time-stamp authority is trusted")
	case !claim.Baseline:
		// With no signed time, nothing would end the life that a time-stamp gave it.
		a.notes = append(a.notes, "has a time-stamp, which is not relied on below level B-B")
	case claim.Time.After(all[0].time.Add(clockSlack)):
		// Otherwise a key's holder could sign today what is fresh after its revocation.
		return WithCode(CodeTimestampInvalid, sealgate.BindingMismatch.Errorf(
			"it claims to be made at %s, after its time-stamp of %s", shownTime(claim.Time), shownTime(all[0].time)))
	default:
		a.level, a.stamps = LevelT, all
	}
	return nil
}

// openToken checks a token's own signature. A token may leave its authority's certificate to
// the signature or to the trust file.
func (v *Verifier) openToken(claim *Claim, encoded []byte) (*timestamp.Token, error) {
	token, err := timestamp.Parse(encoded)
	if errors.Is(err, sealgate.Malformed) {
		known := claim.EnclosedCertificates()
		if v.Config.TimestampTrust != nil {
			known = append(known, v.Config.TimestampTrust.CAs()...)
		}
		token, err = timestamp.Parse(encoded, known...)
	}
	if errors.Is(err, sealgate.Malformed) || errors.Is(err, sealgate.SignatureMismatch) {
		return nil, WithCode(CodeTimestampInvalid, sealgate.AsError(err))
	}
	return token, err
}

func (s Stamp) checkImprint(token *timestamp.Token) error {
	switch {
	case token.IsAbout(s.Over):
		return nil
	case s.Outdated != nil && token.IsAbout(s.Outdated):
		return sealgate.Unsupported.Errorf("a time-stamp over the signature's raw bytes, by an outdated rule, " +
			"is not supported; stamp its base64url text")
	}
	return WithCode(CodeTimestampInvalid,
		sealgate.BindingMismatch.Errorf("the time-stamp is about something else: its imprint is not this signature's"))
}

// checkAuthority judges the authority as of now, or of a later archive time-stamp, and not as of
// the time that it states: whoever had its old key could state any time.
func (v *Verifier) checkAuthority(
	ctx context.Context, token *timestamp.Token, position int, a *assessment, now time.Time,
) (reliedStamp, error) {
	query := keys.Query{
		Certificates: token.Authority, Use: keys.UseTimestamping, Now: now,
		Attested: a.existedBy(position), Enclosed: a.enclosed(), Signed: token.Time,
	}
	path, err := v.Config.TimestampTrust.Verify(ctx, query)
	if err == nil {
		err = token.CheckValidity()
	}
	return reliedStamp{token.Time, position, query, path}, err
}
