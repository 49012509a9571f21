package evidence_test

import (
	"bytes"
	"database/sql"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/cli"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/scheme/jades"
)

var fixtureName = flag.String("fixture", "", "write a store of this release to testdata/stores/NAME")

// untimedRoute remembers a message for two centuries, so that a fixture's mark stays live.
const untimedRoute = `match: /transfers/1, verify: {scheme: fspiop, keys: keys}, replay: refuse, max_age: 0, replay_ttl: 1750000h`

func command(t testing.TB, args ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if status := cli.Main(args, nil, &stdout, &stderr); status != 0 {
		t.Fatalf("%v exited with %d:\n%s%s", args, status, &stdout, &stderr)
	}
	return stdout.Bytes()
}

// TestMakeFixture writes a store with a pruned entry, an entry of every scheme, one with revocation
// data, a time-stamp, a live replay record, a token and an approval client. Beside the store it
// writes what a later release must make of them.
func TestMakeFixture(t *testing.T) {
	if *fixtureName == "" {
		t.Skip("it runs only with -fixture NAME")
	}
	o, dir, out := storetest.SQLite(t), t.TempDir(), filepath.Join(testkit.Root(t), "testdata", "stores", *fixtureName)
	if _, err := os.Stat(out); err == nil {
		t.Fatalf("%s exists, and a released fixture is never replaced", out)
	}
	writeKeysFor(t, dir, 30*time.Second) // so that every later run verifies under expired certificates
	r, m := start(t, o, dir, "inbound", "", untimedRoute), signed(t, payment(1))
	r.send(m)
	testkit.Must(r.log.Prune(t.Context(), evidence.Pruning{Before: time.Now()}, noProgress))
	testkit.WriteFile(t, out, "early.checkpoint", testkit.Must(r.log.Checkpoint(t.Context())).Note)
	for _, scheme := range registry.All {
		if scheme.Demo != nil {
			playDemo(t, &scheme, dir, storetest.SQLite(t), o)
		}
	}
	recordWithRevocationData(t, o)
	r.stamp(pkitest.NewTSA(t), 0)
	config := startApprovals(t, o)
	command(t, "client", "add", "--config", config, "Shop")
	command(t, "token", "create", "--config", config, "--user", "shop", "--ttl", "1750000h", "--acl", "card_id=*,user_id=*,product=*")

	for _, id := range r.list(evidence.Query{}) {
		f := testkit.Must(verify(t, r.export(id), r.log.Key()))
		testkit.WriteFile(t, out, fmt.Sprintf("bundles/%d-%s.json", id, proves(f)), r.export(id))
	}
	testkit.WriteFile(t, out, "log.pub", command(t, "evidence", "key", "--config", config))
	testkit.WriteFile(t, out, "consistency.json",
		command(t, "evidence", "consistency", "--config", config, "--from", filepath.Join(out, "early.checkpoint")))
	testkit.WriteFile(t, out, "seen.http", httpfile.Format(m))
	testkit.WriteFile(t, out, "keys/demo.pem", testkit.PublicPEM(ourKey))
	testkit.WriteFile(t, out, "sealgate.key", testkit.ReadFile(t, o.MasterKey))
	command(t, "store", "backup", "--config", config, filepath.Join(out, "sealgate.db"))
}

func recordWithRevocationData(t *testing.T, o store.Options) {
	dir, root := t.TempDir(), pkitest.NewCA(t, "Root")
	root.Write(dir, "ca.pem")
	issuer := root.Subordinate("Issuer", root.WithCRL)
	seal := issuer.Issue("Seal", ourKey, issuer.WithOCSP)
	signer := testkit.Must(jades.NewSigner(jades.SignerConfig{Key: seal.Key, Chain: seal.Chain}))
	start(t, o, dir, "inbound", "", `match: /, verify: {scheme: jades, trust: ca.pem}`).send(testkit.Must(signer.Sign(t.Context(), payment(2))))
}

// startApprovals runs the service that has the job queue, and returns its configuration's path.
func startApprovals(t *testing.T, o store.Options) string {
	text := fmt.Sprintf(`{store: %q, master_key: %q, approvals: {listen: "127.0.0.1:0"}}`, o.Location, o.MasterKey)
	return gatewaytest.Start(t, t.TempDir(), text).Config.File
}

func proves(f *evidence.Finding) string {
	if f.Gap != "" {
		return "inclusion"
	}
	return "signature"
}

func TestEarlierStoresStillWork(t *testing.T) {
	t.Parallel()
	fixtures := testkit.Must(filepath.Glob(filepath.Join(testkit.Root(t), "testdata", "stores", "*", "sealgate.db")))
	if len(fixtures) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, fixture := range fixtures {
		t.Run(filepath.Base(filepath.Dir(fixture)), func(t *testing.T) {
			dir := t.TempDir()
			if err := os.CopyFS(dir, os.DirFS(filepath.Dir(fixture))); err != nil {
				t.Fatal(err)
			}
			read := func(name string) []byte { return testkit.ReadFile(t, filepath.Join(dir, name)) }
			o := store.Options{Location: filepath.Join(dir, "sealgate.db"), MasterKey: filepath.Join(dir, "sealgate.key")}
			r, key := start(t, o, dir, "inbound", "", untimedRoute, `match: /, verify: none`), testkit.Must(evidence.ParseKey(read("log.pub")))

			seen := testkit.Must(httpfile.Parse(read("seen.http"), httpfile.Options{})).Message
			isFirst, outcome := filepath.Base(filepath.Dir(fixture)) == "v1", "answered"
			if isFirst {
				outcome = "unknown" // that release kept no outcomes, and made no consistency proofs
			} else {
				command(t, "evidence", "verify", filepath.Join(dir, "consistency.json"), "--log-key", filepath.Join(dir, "log.pub"),
					"--checkpoint", filepath.Join(dir, "early.checkpoint"))
			}
			response := gatewaytest.Send(t, r.URL("inbound"), seen)
			if response.Status != http.StatusConflict || response.Header.Get("Sealgate-Delivery") != outcome {
				t.Errorf("a message that the earlier release forwarded got %d %v", response.Status, response.Header)
			}
			last := r.send(&sealgate.Message{Method: http.MethodGet, Target: "/"}) - 1
			if faults := r.faults(read("early.checkpoint")); faults != "" || last < 2 {
				t.Errorf("the log had %d entries, and the faults %q", last, faults)
			}
			for id := int64(1); id <= last; id++ {
				f, err := verify(t, r.export(id), key)
				if err != nil {
					t.Fatal(err)
				}
				// The name of the earlier bundle says what the entry proved then.
				earlier, err := verify(t, read(fmt.Sprintf("bundles/%d-%s.json", id, proves(f))), key)
				if err != nil || earlier.Gap != f.Gap || (earlier.Timestamp == nil) != isFirst || (f.Timestamp == nil) != isFirst {
					t.Errorf("the earlier bundle of entry %d: %v", id, err)
				}
			}
			config := startApprovals(t, o)
			for kind, name := range map[string]string{"token": "shop", "client": "Shop"} {
				if list := command(t, kind, "list", "--config", config); !bytes.Contains(list, []byte(name)) {
					t.Errorf("%s list printed %q", kind, list)
				}
			}
			command(t, "master-key", "rotate", "--config", config) // which decrypts every secret
			upgraded := schemaOf(t, r.store)
			for line := range strings.Lines(schemaOf(t, storetest.Open(t, storetest.SQLite(t)))) {
				if !strings.Contains(upgraded, line) {
					t.Errorf("a released migration was edited; write a new one instead. An upgraded store lacks: %s", line)
				}
			}
		})
	}
}

// schemaOf returns each definition on a line of its own.
func schemaOf(t *testing.T, s *store.Store) (schema string) {
	err := store.Each(t.Context(), s.DB(), func(rows *sql.Rows) error {
		var definition string
		err := rows.Scan(&definition)
		schema += strings.Join(strings.Fields(definition), " ") + "\n"
		return err
	}, `SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL`)
	if err != nil {
		t.Fatal(err)
	}
	return schema
}
