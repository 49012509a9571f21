package evidence_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"example.com/sealgate/internal/dev/clitest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
)

// rfc6962Subproof is section 2.1.2 of RFC 6962, with no library.
func rfc6962Subproof(m int, leaves [][]byte, known bool) [][sha256.Size]byte {
	if m == len(leaves) {
		if known {
			return nil
		}
		return [][sha256.Size]byte{rfc6962Root(leaves)}
	}
	k := 1
	for 2*k < len(leaves) {
		k *= 2
	}
	if m <= k {
		return append(rfc6962Subproof(m, leaves[:k], known), rfc6962Root(leaves[k:]))
	}
	return append(rfc6962Subproof(m-k, leaves[k:], false), rfc6962Root(leaves[:k]))
}

func (r *rig) checkpoint() *evidence.Checkpoint { return testkit.Must(r.log.Checkpoint(r.t.Context())) }

func verifyConsistency(data []byte, key evidence.Key) error {
	c, err := evidence.ParseConsistency(data)
	if c == nil {
		return errors.Join(err, &evidence.Fault{Detail: "no proof"})
	}
	_, _, err = c.Verify(key)
	return err
}

func TestEachCheckpointIsProvedToExtendEachEarlierOne(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t, o, fspiopRoute)
		checkpoints, leaves := []*evidence.Checkpoint{r.checkpoint()}, [][]byte{}
		for n := 1; n <= 9; n++ {
			leaves = append(leaves, testkit.Must(r.log.Export(t.Context(), r.send(signed(t, payment(n))))).Record)
			checkpoints = append(checkpoints, r.checkpoint())
		}
		for m, from := range checkpoints {
			for n := m; n < len(checkpoints); n++ {
				proof, out := testkit.Must(r.log.ProveConsistency(t.Context(), checkpoints[n], from)), new(bytes.Buffer)
				if err := errors.Join(proof.Write(out), verifyConsistency(out.Bytes(), r.log.Key())); err != nil {
					t.Fatalf("from %d to %d: %v", m, n, err)
				}
				var got, want [][sha256.Size]byte
				for _, hash := range proof.Proof {
					got = append(got, [sha256.Size]byte(hash))
				}
				if m > 0 {
					want = rfc6962Subproof(m, leaves[:n], true)
				}
				if !slices.Equal(got, want) || proof.From != string(from.Note) {
					t.Errorf("from %d to %d: the proof is not that of RFC 6962", m, n)
				}
			}
		}
	})
}

func TestTwoHistoriesHaveNoConsistencyProof(t *testing.T) {
	t.Parallel()
	r := newRig(t, storetest.SQLite(t), fspiopRoute).fill(3)
	key, shared, restore := r.log.Key(), r.checkpoint(), r.backUp()
	r.fill(2)
	first := testkit.Must(key.OpenKept(r.export(5)))
	honest := testkit.Must(r.log.ProveConsistency(t.Context(), shared, nil))
	restore()
	expect := func(from *evidence.Checkpoint, want string) {
		t.Helper()
		_, err := r.log.ProveConsistency(t.Context(), from, nil)
		if _, ok := errors.AsType[*evidence.Fault](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	expect(first, "put back to an earlier state")
	if err := r.Shutdown(); err != nil {
		t.Fatal(err)
	}
	r = start(t, r.Config.StoreOptions(), r.Config.Path("."), "inbound", "", fspiopRoute).fill(4)
	expect(first, "the log was rewritten")

	// The operator has the key, so both histories are signed. Only the hashes tell.
	second := testkit.Must(r.log.ProveConsistency(t.Context(), shared, nil))
	for name, edit := range map[string]func(c *evidence.Consistency){
		"the other history's start":     func(c *evidence.Consistency) { c.From = honest.To },
		"the other history's end":       func(c *evidence.Consistency) { c.To = honest.To },
		"the other history's hashes":    func(c *evidence.Consistency) { c.Proof = honest.Proof },
		"no hashes":                     func(c *evidence.Consistency) { c.Proof = nil },
		"a short hash":                  func(c *evidence.Consistency) { c.Proof = append(slices.Clone(c.Proof), nil) },
		"backwards":                     func(c *evidence.Consistency) { c.From, c.To = c.To, c.From },
		"an edited checkpoint":          func(c *evidence.Consistency) { c.From = strings.Replace(c.From, "\n3\n", "\n0\n", 1) },
		"a version that is still to be": func(c *evidence.Consistency) { c.Version++ },
	} {
		edited, out := *second, new(bytes.Buffer)
		edit(&edited)
		if err := edited.Write(out); err != nil {
			t.Fatal(err)
		}
		if _, ok := errors.AsType[*evidence.Fault](verifyConsistency(out.Bytes(), key)); !ok {
			t.Errorf("a proof passes with %s", name)
		}
	}
}

func TestTwoHistoriesOfOneSizeAreCalledThat(t *testing.T) {
	t.Parallel()
	r := newRig(t, storetest.SQLite(t), fspiopRoute).fill(1)
	dir, restore := t.TempDir(), r.backUp()
	first := r.fill(1).checkpoint()
	restore()
	if err := r.Shutdown(); err != nil {
		t.Fatal(err)
	}
	r = start(t, r.Config.StoreOptions(), r.Config.Path("."), "inbound", "", fspiopRoute).fill(1)
	testkit.WriteFile(t, dir, "first", first.Note)
	testkit.WriteFile(t, dir, "log.pub", []byte(r.log.Key().String()))
	proof, honest, joined := testkit.Must(r.log.ProveConsistency(t.Context(), r.checkpoint(), nil)), new(bytes.Buffer), new(bytes.Buffer)
	testkit.Must(0, proof.Write(honest))
	proof.From = string(first.Note)
	testkit.Must(0, proof.Write(joined))
	for _, data := range [][]byte{r.export(1), honest.Bytes(), joined.Bytes()} {
		got := clitest.Folder(dir).Run(data, "evidence verify --log-key @log.pub --checkpoint @first")
		if got.Status != 1 || !strings.Contains(got.Stdout, "has signed two histories") {
			t.Errorf("got %+v for %s", got, data)
		}
	}
}

func TestACheckpointAndAProofSurviveWindowsPowerShell(t *testing.T) {
	t.Parallel()
	r := newRig(t, storetest.SQLite(t), fspiopRoute).fill(1)
	key, early, proof := r.log.Key(), r.checkpoint(), new(bytes.Buffer)
	testkit.Must(0, testkit.Must(r.fill(2).log.ProveConsistency(t.Context(), early, nil)).Write(proof))
	for _, page := range []*charmap.Charmap{charmap.CodePage437, charmap.CodePage850, charmap.Windows1252} {
		redirected := func(output []byte) []byte {
			return []byte(inUTF16(strings.ReplaceAll(testkit.Must(page.NewDecoder().String(string(output))), "\n", "\r\n")))
		}
		if kept, err := key.OpenKept(redirected(early.Note)); err != nil || !bytes.Equal(kept.Note, early.Note) {
			t.Errorf("%s: got %+v, %v", page, kept, err)
		}
		if err := verifyConsistency(redirected(proof.Bytes()), key); err != nil {
			t.Errorf("%s: %v", page, err)
		}
	}
}
