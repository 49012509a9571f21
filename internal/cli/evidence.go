package cli

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
)

type evidenceCommands struct {
	List        evidenceListCommand        `cmd:"" help:"Find entries by signer, time, path, text or field."`
	Export      evidenceExportCommand      `cmd:"" help:"Print one entry as a self-contained bundle."`
	Key         evidenceKeyCommand         `cmd:"" help:"Print the log's public key."`
	Verify      evidenceVerifyCommand      `cmd:"" help:"Check a bundle or a consistency proof. Needs no store or network."`
	Checkpoint  evidenceCheckpointCommand  `cmd:"" help:"Print the latest signed checkpoint, to keep elsewhere."`
	Consistency evidenceConsistencyCommand `cmd:"" help:"Prove to someone with no store that the log extends their checkpoint."`
	Check       evidenceCheckCommand       `cmd:"" help:"Audit the whole log."`
	Prune       evidencePruneCommand       `cmd:"" help:"Drop old bodies, and keep the proofs."`
}

// withExistingStore runs work on the configuration's store, which it does not create.
func (f *configFlag) withExistingStore(c *console, work func(*store.Store) error) error {
	settings, err := f.load()
	if err != nil {
		return err
	}
	options := settings.StoreOptions()
	options.MustExist = true
	s, err := store.Open(c.ctx, options)
	if err != nil {
		return err
	}
	defer s.Close()
	return work(s)
}

func (f *configFlag) withLog(c *console, work func(*evidence.Log) error) error {
	return f.withExistingStore(c, func(s *store.Store) error {
		log, err := evidence.Open(c.ctx, s)
		if err != nil {
			return err
		}
		return work(log)
	})
}

type evidenceExportCommand struct {
	ID         string     `arg:"" help:"The entry, from a Sealgate-Evidence header or evidence list."`
	ConfigFlag configFlag `embed:""`
}

func (*evidenceExportCommand) Help() string {
	return examples("evidence export 1042 --config sealgate.yaml > bundle.json")
}

func (e *evidenceExportCommand) Run(c *console) error {
	id, err := strconv.ParseInt(e.ID, 10, 64)
	if err != nil {
		return fmt.Errorf("%.40q is not an entry's ID, which is a number; find one with sealgate evidence list", e.ID)
	}
	return e.ConfigFlag.withLog(c, func(log *evidence.Log) error {
		bundle, err := log.Export(c.ctx, id)
		if err != nil {
			return err
		}
		return bundle.Write(c.stdout)
	})
}

type evidenceKeyCommand struct {
	ConfigFlag configFlag `embed:""`
}

func (*evidenceKeyCommand) Help() string {
	return "Give it to partners and auditors before there is a dispute.\n\n" +
		examples("evidence key --config sealgate.yaml > log.pub")
}

func (e *evidenceKeyCommand) Run(c *console) error {
	return e.ConfigFlag.withLog(c, func(log *evidence.Log) error {
		_, err := fmt.Fprintln(c.stdout, log.Key())
		return err
	})
}

type evidenceCheckpointCommand struct {
	ConfigFlag configFlag `embed:""`
}

func (*evidenceCheckpointCommand) Help() string {
	return "Keep it where those who run the store cannot change it, for evidence check --checkpoint.\n\n" +
		examples("evidence checkpoint --config sealgate.yaml > monday.checkpoint")
}

func (e *evidenceCheckpointCommand) Run(c *console) error {
	return e.ConfigFlag.withLog(c, func(log *evidence.Log) error {
		checkpoint, err := log.Checkpoint(c.ctx)
		if err == nil {
			_, err = c.stdout.Write(checkpoint.Note)
		}
		return err
	})
}

type evidencePruneCommand struct {
	Before     moment     `required:"" placeholder:"TIME" help:"Drop the bodies of earlier entries: a date, an RFC 3339 time, or an age such as 400d."`
	DryRun     bool       `help:"Only count them."`
	JSON       bool       `name:"json" help:"Machine-readable output."`
	ConfigFlag configFlag `embed:""`
}

func (*evidencePruneCommand) Help() string {
	return "A signature cannot be checked without its body, so export what may be disputed first.\n\n" +
		examples("evidence prune --before 400d --dry-run", "evidence prune --before 2025-01-01")
}

func (e *evidencePruneCommand) Run(c *console) error {
	return e.ConfigFlag.withLog(c, func(log *evidence.Log) error {
		pruned, err := log.Prune(c.ctx, evidence.Pruning{Before: e.Before.Time, DryRun: e.DryRun},
			c.progress("pruning"))
		if err != nil {
			return err
		}
		if e.JSON {
			return printJSON(c, pruned)
		}
		verb := "dropped"
		if e.DryRun {
			verb = "would drop"
		}
		_, err = fmt.Fprintf(c.stdout, "%s %s (%s) from before %s\n",
			verb, counted(pruned.Bodies, "body", "bodies"), counted(pruned.Bytes, "byte", "bytes"),
			e.Before.UTC().Format(time.RFC3339))
		return err
	})
}

func counted(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.FormatInt(n, 10) + " " + many
}

// A moment is a flag's time: RFC 3339, a date in UTC, or an age.
type moment struct{ time.Time }

// UnmarshalText implements encoding.TextUnmarshaler.
func (m *moment) UnmarshalText(data []byte) (err error) {
	text := string(data)
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if m.Time, err = time.Parse(layout, text); err == nil {
			return nil
		}
	}
	if age, ok := config.ParseDuration(text); ok {
		m.Time = time.Now().Add(-age)
		return nil
	}
	return errors.New("write a date (2026-03-01), a time (2026-03-01T09:30:00Z) or an age (90m, 12h, 400d)")
}

// progressInterval is how long a run stays silent, at first and between reports.
const progressInterval = 2 * time.Second

// progress reports on standard error, in whole lines, so that it reads well in a log too.
func (c *console) progress(doing string) evidence.Progress {
	last := time.Now()
	return func(done, total int64) {
		if done < total && time.Since(last) >= progressInterval {
			last = time.Now()
			fmt.Fprintf(c.stderr, "sealgate: %s: %d of %d entries (%d%%)\n", doing, done, total, done*100/total)
		}
	}
}
