package explain

import (
	"bytes"
	"slices"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
)

const (
	hostHint = "The host is signed. If a proxy replaced it, " +
		"give the address that the sender used with --public-url https://HOST."
	pathHint = "The path is signed. If a proxy took off its start, " +
		"put that back in the request line of a copy of the file."
	publicURLHint = "The URL is signed. If a proxy changed its host or took off the start of its path, " +
		"set inbound.public_url to the address that the sender uses."
	foreignHint = "The signature was not made with this key, over any message, or it was damaged. " +
		"Compare the two sides' public keys."
	bodyHint = "The signature holds, and the digest does not: only the content differs from what was signed."
)

// hints cover what no search can find, and only where what failed leaves room for it.
func (s *search) hints(r *reading) (hints []string) {
	switch {
	case r.err != nil || len(r.open) == 0:
		return nil
	case slices.ContainsFunc(r.open, func(c *claim) bool { return c.methods.foreign }):
		return []string{foreignHint}
	case len(r.claims) > len(r.open) && !slices.ContainsFunc(r.open, func(c *claim) bool { return !c.Digest }):
		return []string{bodyHint}
	}
	// A scheme that compares the address with a signed copy would have said that they differ.
	for hint, change := range map[string]func(*sealgate.Message){hostHint: changeHost, pathHint: changePath} {
		m := r.message.Clone()
		change(m)
		base, err := s.Options.Base(s.Env, r.message)
		if other, otherErr := s.Options.Base(s.Env, m); err == nil && otherErr == nil && !bytes.Equal(other, base) {
			hints = append(hints, hint)
		}
	}
	slices.Sort(hints)
	if s.Env.Gateway && len(hints) > 0 {
		hints = []string{publicURLHint}
	}
	if hinter, ok := s.Options.(schemekit.Hinter); ok {
		hints = append(hints, hinter.Hint())
	}
	return hints
}
