package evidence_test

import (
	"database/sql"
	"slices"
	"testing"
	"time"

	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
)

func (r *rig) list(q evidence.Query) (ids []int64) {
	r.t.Helper()
	err := r.log.List(r.t.Context(), q, noProgress, func(entry evidence.Listed) error {
		ids = append(ids, entry.ID)
		return nil
	})
	if err != nil {
		r.t.Fatal(err)
	}
	return ids
}

func TestListFindsBySignerTimePathAndText(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, o store.Options) {
		r := newRig(t, o, fspiopRoute, `match: /open/, verify: none`).fill(3)
		m := payment(4)
		m.Target = "/open/x?ref=100%25_"
		m.Header.Set("X-Note", "Müller")
		r.send(m)
		second := r.prove(2, 1, "").Record
		for name, c := range map[string]struct {
			evidence.Query
			want []int64
		}{
			"all":         {evidence.Query{}, []int64{1, 2, 3, 4}},
			"signer":      {evidence.Query{Signer: schemekit.DemoID}, []int64{1, 2, 3}},
			"half a name": {evidence.Query{Signer: "dem"}, nil},
			"key":         {evidence.Query{Signer: keys.Fingerprint(ourKey.Public()), Limit: 2}, []int64{2, 3}},
			"since":       {evidence.Query{Since: second.Time}, []int64{2, 3, 4}},
			"until":       {evidence.Query{Until: second.Time}, []int64{1}},
			"no such day": {evidence.Query{Since: time.Now().Add(time.Hour)}, nil},
			"path":        {evidence.Query{Path: "/open"}, []int64{4}},
			"body":        {evidence.Query{Text: `"t-3"`}, []int64{3}},
			"target":      {evidence.Query{Text: "%25_"}, []int64{4}},
			"header":      {evidence.Query{Text: "Müller"}, []int64{4}},
			"request":     {evidence.Query{Text: second.RequestID}, []int64{2}},
			"both":        {evidence.Query{Text: `"t-3"`, Path: "/open"}, nil},
		} {
			if got := r.list(c.Query); !slices.Equal(got, c.want) {
				t.Errorf("%s: got %v, want %v", name, got, c.want)
			}
		}
	})
}

func TestLongRunsCrossPagesAndShowProgress(t *testing.T) {
	t.Parallel()
	const size = 1100
	storetest.Run(t, func(t *testing.T, s *store.Store) {
		r := &rig{t: t, store: s, log: testkit.Must(evidence.Ensure(t.Context(), s))}
		recorder, entries := testkit.Must(r.log.Receiving(new(schemekit.Env), nil, nil)), make([]*evidence.Entry, size)
		for i := range entries {
			entries[i] = testkit.Must(recorder.Received(payment(i+1), "", nil, "", time.Time{}))
		}
		if err := s.Tx(t.Context(), func(tx *sql.Tx) error { return r.log.Append(t.Context(), tx, entries) }); err != nil {
			t.Fatal(err)
		}
		if all := r.list(evidence.Query{}); len(all) != size || !slices.IsSorted(all) {
			t.Errorf("listed %d", len(all))
		}
		if got := r.list(evidence.Query{Path: "/transfers/11", Limit: 4}); !slices.Equal(got, []int64{117, 118, 119, 1100}) {
			t.Errorf("got %v", got)
		}
		if got := r.list(evidence.Query{Text: `99"`, Limit: 11}); len(got) != 11 || got[0] != 99 || !slices.IsSorted(got) {
			t.Errorf("got %v", got)
		}
		var steps []int64
		progress := func(done, _ int64) { steps = append(steps, done) }
		pruned := testkit.Must(r.log.Prune(t.Context(), evidence.Pruning{Before: time.Now().Add(-time.Nanosecond)}, progress))
		report := testkit.Must(r.log.Check(t.Context(), nil, progress))
		if pruned.Bodies != size || report.Pruned != size || report.FaultCount != 0 || !slices.Equal(steps, []int64{1000, size, 1000, size}) {
			t.Errorf("got %+v and %+v, in steps of %v", pruned, report, steps)
		}
	})
}
