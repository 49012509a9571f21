package evidence_test

import (
	"bytes"
	"crypto/sha256"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
)

var tables = []string{"evidence_head", "evidence_entries", "evidence_bodies", "evidence_bases"}

// backUp copies the log's tables, and returns what puts them back.
func (r *rig) backUp() (restore func()) {
	for _, table := range tables {
		r.exec(`CREATE TABLE saved_` + table + ` AS SELECT * FROM ` + table)
	}
	return func() {
		for _, table := range tables {
			r.exec(`DELETE FROM ` + table)
			r.exec(`INSERT INTO ` + table + ` SELECT * FROM saved_` + table)
		}
	}
}

func TestCheckNamesTheEntryThatWasTouched(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t, o, fspiopRoute).fill(9)
		if err := r.Shutdown(); err != nil {
			t.Fatal(err)
		}
		restore := r.backUp()
		edited := bytes.Replace(r.blob(`SELECT record FROM evidence_entries WHERE id = 5`), []byte("/transfers/5"), []byte("/transfers/0"), 1)
		leaf := tlog.RecordHash(edited)
		const swap = ` SET id = -id WHERE id IN (3, 6)`
		for _, c := range []struct {
			name, want string
			statements []string
			args       []any
		}{
			{"nothing", "", nil, nil},
			{"body", "entry 4: its body was edited or replaced", []string{`UPDATE evidence_bodies SET body = $1 WHERE id = 4`}, []any{[]byte(`{"amount":"950"}`)}},
			{"no body", "entry 4: its body was removed, and not by evidence prune", []string{`DELETE FROM evidence_bodies WHERE id = 4`}, nil},
			{"record", "entry 5: its record was edited or replaced", []string{`UPDATE evidence_entries SET record = $1 WHERE id = 5`}, []any{edited}},
			{"record and hash", "entry 5: it was moved here from another place in the log, or forged",
				[]string{`UPDATE evidence_entries SET record = $1, hashes = $2 WHERE id = 5`}, []any{edited, leaf[:]}},
			{"hashes", "entry 8: its hashes were edited", []string{`UPDATE evidence_entries SET hashes = $1 WHERE id = 8`}, []any{leaf[:]}},
			{"time", "entry 2: the time that it is listed under was edited", []string{`UPDATE evidence_entries SET time = 0 WHERE id = 2`}, nil},
			{"first removed", "entry 1: it was removed", []string{`DELETE FROM evidence_entries WHERE id = 1`}, nil},
			{"last removed", "entry 9: it was removed", []string{`DELETE FROM evidence_entries WHERE id = 9`}, nil},
			{"run removed", "entry 4: it and those up to 6 were removed", []string{`DELETE FROM evidence_entries WHERE id BETWEEN 4 AND 6`}, nil},
			{"reordered", "entry 3: it was moved here from another place in the log, or forged\nentry 6: it was moved here from another place in the log, or forged", []string{
				`UPDATE evidence_entries` + swap, `UPDATE evidence_entries SET id = 9 + id WHERE id < 0`,
				`UPDATE evidence_bodies` + swap, `UPDATE evidence_bodies SET id = 9 + id WHERE id < 0`,
			}, nil},
			{"added", "entry 10: it lies beyond the log's checkpoint, which covers 9 entries",
				[]string{`INSERT INTO evidence_entries SELECT 10, time, hashes, seal, record FROM evidence_entries WHERE id = 1`}, nil},
			{"keys", "entry 1: its keys, certificates or options were edited or removed\n…", []string{`UPDATE evidence_bases SET basis = $1`}, []any{[]byte("{}")}},
			{"checkpoint", "the log's checkpoint was altered, or is not a checkpoint", []string{`UPDATE evidence_head SET checkpoint = $1`},
				[]any{bytes.Replace(r.blob(`SELECT checkpoint FROM evidence_head`), []byte("\n9\n"), []byte("\n8\n"), 1)}},
			{"edge", "the hashes beside the log's checkpoint were altered", []string{`UPDATE evidence_head SET edge = $1`}, []any{slices.Repeat(leaf[:], 2)}},
			{"no head", "the log's checkpoint was removed", []string{`DELETE FROM evidence_head`}, nil},
		} {
			for _, statement := range c.statements {
				r.exec(statement, c.args...)
			}
			want, more := strings.CutSuffix(c.want, "…")
			if got := r.faults(); got != want && (!more || !strings.HasPrefix(got, want)) {
				t.Errorf("%s: got %q, want %q", c.name, got, c.want)
			}
			restore()
		}
	})
}

func TestTheGatewayDoesNotSignOverARewrittenTree(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t, o, fspiopRoute).fill(1)
		testkit.Must(r.log.Checkpoint(t.Context()))
		r.exec(`UPDATE evidence_head SET edge = $1`, make([]byte, tlog.HashSize))
		if response := gatewaytest.Send(t, r.URL("inbound"), signed(t, payment(2))); response.Status != http.StatusServiceUnavailable || len(r.backend.Seen()) != 1 {
			t.Errorf("got %d, and the backend saw %d", response.Status, len(r.backend.Seen()))
		}
		r.exec(`DELETE FROM secrets`)
		if _, err := evidence.Ensure(t.Context(), r.store); err == nil || !strings.Contains(err.Error(), "key was removed") {
			t.Errorf("a log that lost its key got %v", err)
		}
	})
}

func TestAKeptCheckpointShowsARollbackAndAFork(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t, o, fspiopRoute)
		keep := func() []byte { return testkit.Must(r.log.Checkpoint(t.Context())).Note }
		empty := keep()
		early, restore := func() []byte { r.fill(3); return keep() }(), r.backUp()
		r.fill(2)
		late := keep()
		if got := r.faults(empty, early, bytes.ReplaceAll(late, []byte("\n"), []byte("\r\n"))); got != "" {
			t.Fatal(got)
		}
		restore()
		if got := r.faults(early, late); !strings.HasPrefix(got, "entry 4: it and those up to 5 are gone") {
			t.Errorf("after a rollback: %q", got)
		}
		if status := gatewaytest.Send(t, r.URL("inbound"), signed(t, payment(6))).Status; status != http.StatusServiceUnavailable {
			t.Errorf("after a rollback, the gateway answered %d", status)
		}
		testkit.Eventually(t, "the gateway to say why", func() bool { return strings.Contains(r.Log.String(), "store resume") })
		command(t, "store", "resume", "--config", r.Config.File)
		testkit.Eventually(t, "the gateway to resume", func() bool { return strings.Contains(r.Log.String(), "recording has resumed") })
		r.fill(3)
		if got := r.faults(early, late); !strings.HasPrefix(got, "the first 5 entries are not those") {
			t.Errorf("after a fork: %q", got)
		}
		other := testkit.Must(evidence.Ensure(t.Context(), storetest.Open(t, storetest.SQLite(t))))
		if got := r.faults(testkit.Must(other.Checkpoint(t.Context())).Note); !strings.Contains(got, "is not signed by the key of") {
			t.Errorf("with another log's checkpoint: %q", got)
		}
	})
}

// rfc6962Root is section 2.1 of RFC 6962, with no library.
func rfc6962Root(leaves [][]byte) [sha256.Size]byte {
	if len(leaves) == 1 {
		return sha256.Sum256(append([]byte{0}, leaves[0]...))
	}
	k := 1
	for 2*k < len(leaves) {
		k *= 2
	}
	left, right := rfc6962Root(leaves[:k]), rfc6962Root(leaves[k:])
	return sha256.Sum256(slices.Concat([]byte{1}, left[:], right[:]))
}

func TestEveryEntryIsProvedInATreeOfEverySize(t *testing.T) {
	t.Parallel()
	r := newRig(t, storetest.SQLite(t), `match: /, verify: none`)
	var leaves [][]byte
	for size := int64(1); size <= 17; size++ {
		if id := r.send(payment(1)); id != size {
			t.Fatalf("entry %d has the ID %d", size, id)
		}
		leaves = append(leaves, r.blob(`SELECT record FROM evidence_entries ORDER BY id DESC LIMIT 1`))
		for id := range size {
			if f := r.prove(id+1, 0, "not signed"); f.Checkpoint.Hash != rfc6962Root(leaves) {
				t.Fatalf("the root of %d entries is not RFC 6962's", size)
			}
		}
	}
}

func TestPruneDropsBodiesAndKeepsProofs(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t, o, fspiopRoute).fill(5)
		earlier, kept := r.export(2), testkit.Must(r.log.Checkpoint(t.Context())).Note
		cut := r.prove(4, 1, "").Record.Time
		want := evidence.Pruned{Bodies: 3, Bytes: 3 * int64(len(payment(1).Body))}
		for _, dryRun := range []bool{true, false} {
			r.prove(3, 1, "")
			if got, err := r.log.Prune(t.Context(), evidence.Pruning{Before: cut, DryRun: dryRun}, noProgress); got != want || err != nil {
				t.Fatalf("dry run %t: got %+v, %v", dryRun, got, err)
			}
		}
		r.send(signed(t, payment(6)))
		r.prove(3, 0, "pruned")
		r.prove(4, 1, "")
		if report := testkit.Must(r.log.Check(t.Context(), [][]byte{kept}, noProgress)); report.Pruned != 3 || report.FaultCount != 0 {
			t.Errorf("got %+v", report)
		}
		if f, err := verify(t, earlier, r.log.Key()); err != nil || f.Gap != "" {
			t.Errorf("a bundle from before the prune: %v", err)
		}
		bundle := testkit.Must(evidence.ParseBundle(r.export(2)))
		bundle.SetBody(payment(2).Body)
		if f, err := bundle.Verify(t.Context(), r.log.Key()); err != nil || f.Gap != "" {
			t.Errorf("with a copy of the body: %v", err)
		}
		r.exec(`DELETE FROM evidence_bodies WHERE id = 4`)
		if got := r.faults(); !strings.HasPrefix(got, "entry 4: its body was removed") {
			t.Errorf("a prune excused a later body: %q", got)
		}
		if _, err := r.log.Prune(t.Context(), evidence.Pruning{Before: time.Now().Add(time.Hour)}, noProgress); err == nil {
			t.Error("the future was pruned")
		}
	})
}
