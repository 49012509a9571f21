// Package explain says why a message was refused. It undoes known mistakes one by
// one, and names a mistake only when the signature then verifies. Nothing here has a
// say in the verdict, and a gateway runs it only when an operator asks.
package explain

import (
	"context"
	"slices"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/platform/trace"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/mistake"
)

// Unknown is the cause of a refusal that no known mistake accounts for.
const Unknown = "unknown"

// A Case is a message and the rules that it is held to.
type Case struct {
	Options schemekit.VerifyOptions
	Env     *schemekit.Env
	// Verifier is the one that Options and Env give, with any quorum.
	Verifier sealgate.Verifier
	// Policy must have no Guard, since explaining a message is not receiving it.
	Policy  sealgate.Policy
	Message *sealgate.Message
	// Misframed is the refusal of a file whose Content-Length had to be corrected to
	// give Message. It is the verdict, whatever the signature.
	Misframed *sealgate.Error
}

// A Check is one step of a verification. Those after a failure are never reached.
type Check struct {
	Name   string `json:"name"`
	Passed bool   `json:"passed"`
}

// A Report is the verdict on a message, and its explanation.
type Report struct {
	// One of Verified and Refusal is set, just as [sealgate.Policy.Verify] decided.
	Verified *sealgate.Verified
	Refusal  *sealgate.Error
	Checks   []Check

	// Mistake is zero for a valid message. Its Cause is [Unknown] if none was found.
	mistake.Mistake
	// Causes has the cause of each mistake, where there are several.
	Causes []string
	// Hints are what the user can try for an unknown cause, and the search could not.
	Hints []string
	// Skew is the verifier's clock less the signer's, for a stale message.
	Skew time.Duration
	// Tried counts the trials, and CutShort says that a bound on the work ended them.
	Tried    int
	CutShort bool

	Input SigningInput
}

// Run verifies the message and explains a refusal. An error means that no verdict was
// reached.
func Run(ctx context.Context, c Case) (*Report, error) {
	start := time.Now()
	now := start
	if c.Policy.Now != nil {
		now = c.Policy.Now()
	}
	env := *c.Env
	env.Now = func() time.Time { return now }
	c.Env, c.Policy.Now = &env, env.Now

	traced, record := trace.Start(ctx)
	verified, err := c.Policy.Verify(traced, c.Verifier, c.Message)
	refusal := sealgate.AsError(err)
	if refusal != nil && refusal.Reason == sealgate.Unavailable {
		if c.Misframed != nil {
			return Unreadable(c.Misframed), nil
		}
		return nil, err
	}
	report := &Report{Verified: verified, Refusal: refusal, Checks: checks(record, refusal), Skew: record.Skew}
	s, first := newSearch(ctx, c, start), new(reading)
	if refusal != nil {
		first = s.read(nil, c.Message, nil)
	}
	report.Input = signingInput(c, first.open)
	switch {
	case refusal == nil:
	case record.Skew != 0:
		report.name(clockSkew(record.Skew))
	default:
		s.explain(report, first)
	}
	if c.Misframed != nil {
		report.misframed(c.Misframed)
	}
	return report, nil
}

func (s *search) explain(report *Report, first *reading) {
	var solved *reading
	if first.err == nil && len(first.open)+len(first.found) == 0 {
		// If this passes too, it is the policy that refuses, and no mistake would change that.
		_, first.err = s.Verifier.Check(s.ctx, s.Message, s.Env.Time())
	}
	if first.err != nil || len(first.open)+len(first.found) > 0 {
		hints := s.hints(first)
		solved = s.solve(first)
		if solved == nil {
			solved = s.solveInPairs(first)
		}
		if solved == nil {
			report.Hints = hints
		}
	}
	report.Tried, report.CutShort = s.tried, s.cutShort && solved == nil
	switch {
	case solved != nil:
		for _, found := range slices.Concat(solved.undone, solved.found) {
			report.name(found)
		}
	case s.reachedClaims:
		report.name(mistake.Mistake{Cause: Unknown})
	default:
		report.name(plainCause(report.Refusal))
	}
}

// name adds a mistake to the report.
func (r *Report) name(found mistake.Mistake) {
	r.Mistake = r.And(found)
	if !slices.Contains(r.Causes, found.Cause) {
		r.Causes = append(r.Causes, found.Cause)
	}
}

func (r *Report) misframed(refusal *sealgate.Error) {
	if r.Refusal == nil || r.Skew != 0 {
		r.Mistake, r.Causes = wrongLength.And(r.Mistake), slices.Insert(r.Causes, 0, wrongLength.Cause)
	}
	r.Verified, r.Refusal = nil, refusal
	r.Checks = append([]Check{{Name: "Content-Length"}}, r.Checks...)
}

var wrongLength = mistake.Mistake{
	Cause: "wrong_content_length",
	What:  "The signature holds over the body as it is; only Content-Length is wrong.",
	Fix: "Whoever wrote the message must count the body's bytes, not its characters; in a saved file, " +
		"correct the header.",
}

func checks(record *trace.Trace, refusal *sealgate.Error) []Check {
	list := make([]Check, len(record.Steps))
	for i, name := range record.Steps {
		list[i] = Check{name, true}
	}
	switch {
	case refusal == nil:
	case refusal.Reason == sealgate.TooFewSigners:
		list = append(list, Check{Name: "number of signers"})
	case len(list) == 0:
		list = append(list, Check{Name: "form of the message"})
	default:
		list[len(list)-1].Passed = false
	}
	return list
}

// Unreadable is the report on a file that is not a message.
func Unreadable(refusal *sealgate.Error) *Report {
	return &Report{
		Refusal: refusal, Checks: []Check{{Name: "reading the file"}}, Mistake: plainCause(refusal),
	}
}

// Recorded is the report on a gateway's refusal that verifying the message again cannot give.
func Recorded(refusal *sealgate.Error) *Report {
	return &Report{Refusal: refusal, Checks: []Check{{Name: "the gateway's verdict"}}, Mistake: plainCause(refusal)}
}
