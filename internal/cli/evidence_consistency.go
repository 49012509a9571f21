package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/sealgate/internal/ledger/evidence"
)

type evidenceConsistencyCommand struct {
	From       string     `required:"" placeholder:"CHECKPOINT" help:"The other party's checkpoint, or a bundle or a proof that they hold."`
	To         string     `placeholder:"CHECKPOINT" help:"A second one of theirs. By default, the latest checkpoint."`
	ConfigFlag configFlag `embed:""`
}

func (*evidenceConsistencyCommand) Help() string {
	return "The proof holds both checkpoints, and evidence verify checks it. " +
		"It exits with 1 if the log does not extend them.\n\n" +
		examples("evidence consistency --from monday.checkpoint > proof.json")
}

func (e *evidenceConsistencyCommand) Run(c *console) error {
	err := e.ConfigFlag.withLog(c, func(log *evidence.Log) error {
		from, err := c.keptCheckpoint(log.Key(), e.From)
		var to *evidence.Checkpoint
		if err == nil && e.To != "" {
			to, err = c.keptCheckpoint(log.Key(), e.To)
		}
		if err != nil {
			return err
		}
		proof, err := log.ProveConsistency(c.ctx, from, to)
		if err != nil {
			return err
		}
		return proof.Write(c.stdout)
	})
	if fault, ok := errors.AsType[*evidence.Fault](err); ok {
		fmt.Fprintf(c.stderr, "refused: %s\n", printable(fault.Error()))
		return errRefused
	}
	return err
}

func (c *console) keptCheckpoint(key evidence.Key, path string) (*evidence.Checkpoint, error) {
	data, err := c.readAtMost(path, maxBundle)
	if err != nil {
		return nil, err
	}
	kept, err := key.OpenKept(data)
	if err != nil {
		return nil, &evidence.Fault{Detail: path + ": " + err.Error()}
	}
	return kept, nil
}

// checkKept returns a fault unless each --checkpoint is among those that a proof holds.
func (e *evidenceVerifyCommand) checkKept(c *console, key evidence.Key, held ...*evidence.Checkpoint) error {
	for _, path := range e.Checkpoint {
		kept, err := c.keptCheckpoint(key, path)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(held, func(h *evidence.Checkpoint) bool { return h.N == kept.N })
		if i < 0 {
			return &evidence.Fault{Detail: fmt.Sprintf("it does not hold the checkpoint in %s, of %s; "+
				"ask for the output of evidence consistency from that one", path, counted(kept.N, "entry", "entries"))}
		}
		if err := kept.CheckSameHistory(held[i]); err != nil {
			return err
		}
	}
	return nil
}

// A checkpointReport is a checkpoint in a verdict. Its JSON names are a contract.
type checkpointReport struct {
	Size int64  `json:"size"`
	Root string `json:"root"`
}

func newCheckpointReport(c *evidence.Checkpoint) *checkpointReport {
	return &checkpointReport{c.N, c.Hash.String()}
}

func (e *evidenceVerifyCommand) judgeConsistency(
	c *console, proof *evidence.Consistency, key evidence.Key,
) (evidenceVerdict, error) {
	from, to, err := proof.Verify(key)
	if err == nil {
		err = e.checkKept(c, key, from, to)
	}
	if err != nil {
		return evidenceVerdict{}, err
	}
	return evidenceVerdict{
		Valid: true, Proves: "consistency", Log: key.Name(), LogSize: to.N,
		From: newCheckpointReport(from), To: newCheckpointReport(to),
	}, nil
}

func (v evidenceVerdict) printConsistency(w io.Writer) {
	fmt.Fprintf(w, "valid: the later checkpoint extends the earlier one\nlog: %s\n", printable(v.Log))
	fmt.Fprintf(w, "from: %s, root %s\n", counted(v.From.Size, "entry", "entries"), v.From.Root)
	fmt.Fprintf(w, "to: %s, root %s\n", counted(v.To.Size, "entry", "entries"), v.To.Root)
}
