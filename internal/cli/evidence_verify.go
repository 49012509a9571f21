package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

const (
	// maxBundle allows for a body of a few hundred megabytes, escaped.
	maxBundle = 1 << 30
	// maxLogKey is ample for a log's public key.
	maxLogKey = 64 << 10
)

type evidenceVerifyCommand struct {
	Bundle     string   `arg:"" optional:"" help:"What evidence export or evidence consistency printed. Standard input when absent."`
	LogKey     string   `required:"" placeholder:"FILE" help:"What evidence key printed, from a source that you trust."`
	Checkpoint []string `placeholder:"FILE" sep:"none" help:"A checkpoint or a bundle of your own, which must be one that this proof has. May be repeated."`
	TSATrust   []string `name:"tsa-trust" placeholder:"FILE" sep:"none" help:"Require a time-stamp from an authority under these CAs."`
	Body       string   `placeholder:"FILE" help:"A copy of the body, for an entry whose own was pruned."`
	BodyOut    string   `placeholder:"FILE" help:"Write the message's body as it was sent, less any credentials."`
	JSON       bool     `name:"json" help:"Machine-readable output."`
}

func (*evidenceVerifyCommand) Help() string {
	return examples("evidence verify bundle.json --log-key log.pub",
		"evidence verify proof.json --log-key log.pub --checkpoint monday.checkpoint")
}

// An evidenceVerdict is what evidence verify prints. Its JSON names are a contract.
type evidenceVerdict struct {
	Valid  bool   `json:"valid"`
	Detail string `json:"detail,omitzero"`
	// Proves is "signature" if every signature was checked again, and else "inclusion"; or "consistency".
	Proves  string            `json:"proves,omitzero"`
	Log     string            `json:"log,omitzero"`
	LogSize int64             `json:"log_size,omitzero"`
	Entry   *evidence.Summary `json:"entry,omitzero"`
	Removed []string          `json:"removed,omitzero"`
	// Signers have the signatures that were checked again.
	Signers []signerReport `json:"signers,omitzero"`
	// Unchecked are the others, which the log only names.
	Unchecked []evidence.Signature `json:"unchecked,omitzero"`
	Timestamp *timestampReport     `json:"timestamp,omitzero"`
	// From and To are those of a consistency proof.
	From *checkpointReport `json:"from,omitzero"`
	To   *checkpointReport `json:"to,omitzero"`
}

type timestampReport struct {
	Time      time.Time `json:"time"`
	Authority string    `json:"authority"`
	// Trusted is false if no trust was given. Then anyone could have made the time-stamp.
	Trusted bool `json:"trusted"`
}

func (e *evidenceVerifyCommand) Run(c *console) error {
	text, err := c.readAtMost(e.LogKey, maxLogKey)
	if err != nil {
		return err
	}
	key, err := evidence.ParseKey(text)
	if err != nil {
		return fmt.Errorf("%s: %w", e.LogKey, err)
	}
	verdict, err := e.judge(c, key)
	if fault, ok := errors.AsType[*evidence.Fault](err); ok {
		verdict = evidenceVerdict{Detail: fault.Error()}
	} else if err != nil {
		return trouble(err)
	}
	err = nil
	if e.JSON {
		err = printJSON(c, verdict)
	} else {
		verdict.print(c.stdout)
	}
	if err == nil && !verdict.Valid {
		return errRefused
	}
	return err
}

func (e *evidenceVerifyCommand) judge(c *console, key evidence.Key) (v evidenceVerdict, _ error) {
	data, err := c.readAtMost(e.Bundle, maxBundle)
	if err != nil {
		return v, err
	}
	switch proof, parseErr := evidence.ParseConsistency(data); {
	case parseErr != nil:
		return v, parseErr
	case proof == nil:
		return e.judgeBundle(c, data, key)
	case e.Body != "" || e.BodyOut != "" || len(e.TSATrust) > 0:
		return v, errors.New("--body, --body-out and --tsa-trust are for a bundle, and this is a consistency proof")
	default:
		return e.judgeConsistency(c, proof, key)
	}
}

func (e *evidenceVerifyCommand) judgeBundle(c *console, data []byte, key evidence.Key) (v evidenceVerdict, _ error) {
	bundle, err := evidence.ParseBundle(data)
	if err != nil {
		return v, err
	}
	if e.Body != "" {
		body, err := c.readAtMost(e.Body, maxBundle)
		if err != nil {
			return v, err
		}
		bundle.SetBody(body)
	}
	finding, err := bundle.Verify(c.ctx, key)
	if err == nil {
		err = e.checkKept(c, key, finding.Checkpoint)
	}
	if err == nil && len(e.TSATrust) > 0 {
		err = e.checkTimestamp(c, finding)
	}
	if err != nil {
		return v, err
	}
	if e.BodyOut != "" && finding.Pruned {
		return v, errors.New("the body was pruned, so there is none for --body-out")
	} else if e.BodyOut != "" {
		err = os.WriteFile(e.BodyOut, finding.Message.Body, 0o600)
		if slices.Contains(finding.Record.Removed, "body") {
			c.note(e.BodyOut + " is not the body that was sent, since credentials were left out of it")
		}
	}
	v = evidenceVerdict{
		Valid: true, Detail: finding.Gap, Proves: "signature", Log: key.Name(), LogSize: finding.Checkpoint.N,
		Removed:   finding.Record.Removed,
		Entry:     new(evidence.Listed{ID: bundle.ID, Record: finding.Record, Pruned: finding.Pruned}.Summary()),
		Unchecked: finding.Unchecked(),
	}
	if token := finding.Timestamp; token != nil {
		v.Timestamp = &timestampReport{token.Time.UTC(), keys.SignerName(token.Authority[0]), len(e.TSATrust) > 0}
	}
	if finding.Gap != "" {
		v.Proves = "inclusion"
	}
	for _, signature := range finding.Held {
		v.Signers = append(v.Signers, newSignerReport(signature))
	}
	return v, err
}

func (e *evidenceVerifyCommand) checkTimestamp(c *console, finding *evidence.Finding) error {
	trusted := schemekit.TrustedCAs{Trust: e.TSATrust, Revocation: string(keys.RevocationOffline)}
	trust, err := trusted.SignerTrust(&schemekit.Env{Warning: c.warn})
	if err != nil {
		return err
	}
	return finding.CheckTimestamp(c.ctx, trust)
}

func (v evidenceVerdict) print(w io.Writer) {
	switch {
	case !v.Valid:
		fmt.Fprintf(w, "refused: %s\n", printable(v.Detail))
		return
	case v.To != nil:
		v.printConsistency(w)
		return
	case v.Detail == "":
		fmt.Fprintln(w, "valid: the message is in the log, and its signature holds")
	case len(v.Signers) > 0:
		fmt.Fprintf(w, "valid, inclusion and some signatures only: %s\n", printable(v.Detail))
	default:
		fmt.Fprintf(w, "valid, inclusion only: %s\n", printable(v.Detail))
	}
	fmt.Fprintf(w, "entry: %s of %d in %s\n", v.Entry.ID, v.LogSize, printable(v.Log))
	fmt.Fprintf(w, "%s: %s\n", printable(string(v.Entry.Kind)), v.Entry.Time.Format(time.RFC3339))
	if t := v.Timestamp; t != nil && t.Trusted {
		fmt.Fprintf(w, "existed by: %s, time-stamped by %s\n", formatTime(t.Time), printable(t.Authority))
	} else if t != nil {
		fmt.Fprintf(w, "time-stamp: %s, from an authority that was not checked; give --tsa-trust\n", formatTime(t.Time))
	}
	fmt.Fprintf(w, "message: %s\n", describeSummary(*v.Entry))
	for _, signer := range v.Signers {
		signer.print(w, "", "signer")
	}
	for _, s := range v.Unchecked {
		signerReport{ID: s.Signer, Algorithm: s.Algorithm, Key: s.Key}.print(w, "", "signer, not checked again")
	}
}

// readAtMost reads a file, or standard input for no name.
func (c *console) readAtMost(path string, limit int64) ([]byte, error) {
	in := c.stdin
	if path != "" && path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		in = file
	}
	data, err := io.ReadAll(io.LimitReader(in, limit+1))
	if err == nil && int64(len(data)) > limit {
		return nil, fmt.Errorf("%s is over %d bytes, too large for what it should be", cmp.Or(path, "the input"), limit)
	}
	return data, err
}
