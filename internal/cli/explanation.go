package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/sealgate/internal/explain"
	"example.com/sealgate/internal/schemekit/credential"
)

// An explanation is what explain prints: verify's verdict, and more. Its JSON names are
// a contract.
type explanation struct {
	verdict
	Cause        string              `json:"cause,omitzero"`
	Causes       []string            `json:"causes,omitzero"`
	What         string              `json:"what,omitzero"`
	Fix          string              `json:"fix,omitzero"`
	Hints        []string            `json:"hints,omitzero"`
	SkewSeconds  int64               `json:"skew_seconds,omitzero"`
	Tried        int                 `json:"tried,omitzero"`
	CutShort     bool                `json:"cut_short,omitzero"`
	Checks       []explain.Check     `json:"checks"`
	SigningInput string              `json:"signing_input,omitzero"`
	Redacted     bool                `json:"redacted,omitzero"`
	Against      *explain.Comparison `json:"against,omitzero"`
	// These come from a gateway's configuration, and from a file that the gateway saved.
	Route    string    `json:"route,omitzero"`
	File     string    `json:"file,omitzero"`
	Received time.Time `json:"received,omitzero"`

	input explain.SigningInput
}

func newExplanation(scheme string, r *explain.Report) explanation {
	var refusal error
	if r.Refusal != nil {
		refusal = r.Refusal
	}
	v := newVerdict(scheme, r.Verified, refusal)
	v.Detail = credential.MaskText(v.Detail)
	if len(r.Causes) < 2 {
		r.Causes = nil
	}
	return explanation{
		verdict: v,
		Cause:   r.Cause, Causes: r.Causes, What: r.What, Fix: r.Fix, Hints: r.Hints,
		SkewSeconds: int64(r.Skew.Round(time.Second) / time.Second),
		Tried:       r.Tried, CutShort: r.CutShort, Checks: r.Checks,
		SigningInput: strings.Join(explain.Lines(r.Input.Shown), ""), Redacted: r.Input.Redacted, input: r.Input,
	}
}

// write prints the explanation, after comparing the partner's signing input if that is asked for.
func (e explanation) write(c *console, compare bool, theirs []byte, asJSON bool) (err error) {
	if compare && e.input.Size() > 0 {
		e.Against = new(e.input.Compare(theirs))
	} else if compare {
		c.note("--against was not used, since this message gives no signing input")
	}
	if asJSON {
		err = printJSON(c, e)
	} else {
		e.print(c.stdout)
	}
	if err == nil && !e.Valid {
		return errRefused
	}
	return err
}

// print ends with the cause, which is then what stays on the screen.
func (e explanation) print(w io.Writer) {
	e.verdict.print(w)
	for _, row := range [][2]string{{"route", e.Route}, {"received", formatTime(e.Received)}, {"file", e.File}} {
		if row[1] != "" {
			fmt.Fprintf(w, "%s: %s\n", row[0], printable(row[1]))
		}
	}
	fmt.Fprintln(w, "\nchecks:")
	for _, check := range e.Checks {
		result := "FAILED"
		if check.Passed {
			result = "passed"
		}
		fmt.Fprintf(w, "  %s  %s\n", result, printable(check.Name))
	}
	e.printInput(w)
	if e.Against != nil {
		printComparison(w, e.Against)
	}
	if !e.Valid {
		e.printCause(w)
	}
}

func (e explanation) printInput(w io.Writer) {
	switch in := e.input; {
	case in.Shown == nil && in.Redacted:
		fmt.Fprintln(w, "\nsigning input: not shown, since it may hold a credential; \"sealgate base\" prints it")
	case in.Redacted:
		printText(w, fmt.Sprintf("\nsigning input (%d bytes, shown less its credentials)", in.Size()), in.Shown)
	case in.Size() > 0:
		printText(w, fmt.Sprintf("\nsigning input (%d bytes)", in.Size()), in.Shown)
	}
	for _, part := range explain.Decoded(e.input.Shown) {
		printText(w, fmt.Sprintf("its %s (%d bytes)", part.Name, len(part.Bytes)), part.Bytes)
	}
}

func printText(w io.Writer, title string, text []byte) {
	fmt.Fprintln(w, title+":")
	for _, line := range explain.Lines(text) {
		fmt.Fprintln(w, "  "+line)
	}
}

func printComparison(w io.Writer, c *explain.Comparison) {
	fmt.Fprintln(w)
	if c.Same {
		fmt.Fprintln(w, "against: the partner's signing input is the same as ours")
	}
	for _, d := range c.Differences {
		title := "against: the first difference is at"
		if d.Part != "" {
			title = "in the " + d.Part + ", that is"
		}
		fmt.Fprintf(w, "%s byte %d, on line %d\n", title, d.Byte, d.Line)
		if d.Ours != "" {
			fmt.Fprintf(w, "  ours    %[1]s%[2]s\n  theirs  %[1]s%[3]s\n          %[4]s^\n",
				d.Before, d.Ours, d.Theirs, strings.Repeat(" ", utf8.RuneCountInString(d.Before)))
		} else {
			fmt.Fprintln(w, "  The text there is not shown, since an input holds a secret or a credential.")
		}
	}
	if c.Note != "" {
		fmt.Fprintln(w, "  "+c.Note)
	}
}

func (e explanation) printCause(w io.Writer) {
	fmt.Fprintf(w, "\ncause: %s\n", cmp.Or(strings.Join(e.Causes, ", and "), e.Cause))
	if e.Cause != explain.Unknown {
		fmt.Fprintf(w, "  %s\nfix:\n  %s\n", printable(e.What), printable(e.Fix))
		return
	}
	fmt.Fprintln(w,
		"  No known mistake makes the signature verify. The message may have been altered, or signed with another key.")
	if e.CutShort {
		fmt.Fprintf(w, "  The search reached its limit after %d trials.\n", e.Tried)
	}
	if e.Against == nil {
		fmt.Fprintln(w, "next:")
		for _, hint := range e.Hints {
			fmt.Fprintln(w, "  "+hint)
		}
		fmt.Fprintln(w, "  Ask the sender for the exact bytes that it signed, and give them with --against FILE.")
	} else if e.Against.Same {
		fmt.Fprintln(w, "next:\n  Both sides have the same input, so compare their keys or secrets, "+
			"and any content that the input holds only a digest of.")
	}
}
