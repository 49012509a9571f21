package evidence_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/store"
)

// Each follows docs/guides/store.md, with the gateway running.
func TestABackupRestores(t *testing.T) {
	t.Parallel()
	const route = fspiopRoute + `, replay: refuse`
	try := func(t *testing.T, o store.Options, copyOf func(r *rig) (location string)) {
		r, m := newRig(t, o, route), signed(t, payment(1))
		r.send(m)
		kept := command(t, "evidence", "checkpoint", "--config", r.Config.File)
		o.Location = copyOf(r)
		command(t, "master-key", "rotate", "--config", r.Config.File)
		r.prove(r.send(signed(t, payment(2))), 1, "")

		restored := newRig(t, o, route)
		if status := gatewaytest.Send(t, restored.URL("inbound"), m).Status; status != http.StatusConflict {
			t.Errorf("a message from before the backup got %d", status)
		}
		if id, faults := restored.send(signed(t, payment(3))), restored.faults(kept); id != 2 || faults != "" || restored.log.Key().String() != r.log.Key().String() {
			t.Errorf("the next entry is %d, and the faults are %q", id, faults)
		}
	}
	t.Run("sqlite", func(t *testing.T) {
		try(t, storetest.SQLite(t), func(r *rig) string {
			path := filepath.Join(t.TempDir(), "backup.db")
			command(t, "store", "backup", "--config", r.Config.File, path)
			if files := testkit.Must(os.ReadDir(filepath.Dir(path))); len(files) != 1 {
				t.Errorf("the backup left %v", files)
			}
			return path
		})
	})
	t.Run("postgres", func(t *testing.T) {
		o, empty := storetest.Postgres(t), storetest.Postgres(t)
		try(t, o, func(*rig) string {
			dump := testkit.Run(t, nil, storetest.Program(t, "pg_dump"), "--format=custom", o.Location)
			testkit.Run(t, dump, storetest.Program(t, "pg_restore"), "--dbname", empty.Location)
			return empty.Location
		})
	})
}
