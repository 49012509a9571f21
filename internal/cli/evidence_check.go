package cli

import (
	"errors"
	"fmt"
	"io"
	"time"

	"example.com/sealgate/internal/ledger/evidence"
)

type evidenceCheckCommand struct {
	Checkpoint []string   `placeholder:"FILE" sep:"none" help:"A checkpoint or a bundle kept elsewhere, which the log must extend. May be repeated."`
	JSON       bool       `name:"json" help:"Machine-readable output."`
	ConfigFlag configFlag `embed:""`
}

func (*evidenceCheckCommand) Help() string {
	return "It exits with 1 if an entry was edited, removed or reordered. The gateway may run meanwhile.\n\n" +
		examples("evidence check --config sealgate.yaml --checkpoint monday.checkpoint")
}

// An auditVerdict is what evidence check prints. Its JSON names are a contract.
type auditVerdict struct {
	Valid         bool      `json:"valid"`
	Entries       int64     `json:"entries"`
	Pruned        int64     `json:"pruned"`
	Timestamped   int64     `json:"timestamped,omitzero"`
	TimestampedAt time.Time `json:"timestamped_at,omitzero"`
	// Checkpoint is the one that was checked, fit to be kept.
	Checkpoint string            `json:"checkpoint,omitzero"`
	FaultCount int64             `json:"fault_count,omitzero"`
	Faults     []*evidence.Fault `json:"faults,omitzero"`
}

func (e *evidenceCheckCommand) Run(c *console) error {
	kept := make([][]byte, len(e.Checkpoint))
	for i, path := range e.Checkpoint {
		var err error
		if kept[i], err = c.readAtMost(path, maxBundle); err != nil {
			return err
		}
	}
	var v auditVerdict
	err := e.ConfigFlag.withLog(c, func(log *evidence.Log) error {
		report, err := log.Check(c.ctx, kept, c.progress("checking"))
		if err == nil {
			v = auditVerdict{
				report.FaultCount == 0, report.Entries, report.Pruned, report.Stamped, report.StampedAt,
				string(report.Checkpoint.Note), report.FaultCount, report.Faults,
			}
		}
		return err
	})
	if fault, ok := errors.AsType[*evidence.Fault](err); ok {
		v, err = auditVerdict{FaultCount: 1, Faults: []*evidence.Fault{fault}}, nil
	} else if err != nil {
		return err
	}
	if e.JSON {
		err = printJSON(c, v)
	} else {
		v.print(c.stdout, e.Checkpoint)
	}
	if err == nil && !v.Valid {
		return errRefused
	}
	return err
}

func (v auditVerdict) print(w io.Writer, kept []string) {
	if v.Valid {
		fmt.Fprintf(w, "intact: %s, %d pruned\n", counted(v.Entries, "entry", "entries"), v.Pruned)
		if v.Timestamped > 0 {
			fmt.Fprintf(w, "time-stamped: the first %d, by %s\n", v.Timestamped, formatTime(v.TimestampedAt))
		}
		for _, path := range kept {
			fmt.Fprintf(w, "consistent with %s\n", printable(path))
		}
		return
	}
	fmt.Fprintf(w, "damaged: %s\n", counted(v.FaultCount, "fault", "faults"))
	for _, fault := range v.Faults {
		fmt.Fprintln(w, printable(fault.Error()))
	}
	if more := v.FaultCount - int64(len(v.Faults)); more > 0 {
		fmt.Fprintf(w, "and %d more\n", more)
	}
}
