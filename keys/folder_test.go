package keys_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
)

func TestAFolderFollowsItsFiles(t *testing.T) {
	t.Parallel()
	parent, key := t.TempDir(), func() []byte { return testkit.PublicPEM(testkit.Ed25519()) }
	dir := filepath.Join(parent, "keys")
	write := func(name string, data []byte) { testkit.WriteFile(t, dir, name, data) }
	must := func(err error) { testkit.Must(0, err) }
	write("a.pem", key())
	write("b.pem", key())
	must(os.Symlink(testkit.WriteFile(t, parent, "target", key()), filepath.Join(dir, "linked.pem")))

	synctest.Test(t, func(t *testing.T) {
		var reported []string
		loader := keys.Loader{Skipped: func(why error) { reported = append(reported, why.Error()) }}
		folder := testkit.Must(loader.Follow(dir))
		for _, step := range []struct {
			name           string
			change         func()
			live, reported string
		}{
			{"a key is added", func() { write("c.crt", append(key(), key()...)) }, "a b c c linked", ""},
			{"one file breaks, and another goes", func() {
				write("a.pem", []byte("-----BEGIN PUBLIC KEY-----\nMIIB"))
				must(os.Remove(filepath.Join(dir, "b.pem")))
			}, "a c c linked", "a.pem: the PUBLIC KEY block has no END"},
			{"nothing changes", func() {}, "a c c linked", ""},
			{"a key leaves its file", func() { write("c.crt", key()) }, "a c linked", "a.pem"},
			{"the broken file goes", func() { must(os.Remove(filepath.Join(dir, "a.pem"))) }, "c linked", ""},
			{"it comes back broken", func() { write("a.pem", nil) }, "c linked", "a.pem: the file is empty"},
			{"a private key", func() {
				write("a.pem", testkit.PrivatePEM(testkit.Ed25519()))
			}, "c linked", "private key"},
			{"a wrong name", func() { write("d.txt", key()) }, "c linked", "d.txt: ignored"},
			{"a link's target goes", func() { must(os.Remove(filepath.Join(parent, "target"))) }, "c", "linked.pem"},
			{"the folder is away", func() { must(os.Rename(dir, dir+".old")) }, "c", "keys"},
			{"it is back, and empty", func() { must(os.Mkdir(dir, 0o700)) }, "", ""},
		} {
			reported = nil
			step.change()
			time.Sleep(2 * time.Second)
			var callers sync.WaitGroup
			for range 4 {
				callers.Go(func() {
					var ids []string
					for key := range testkit.Must(folder.Keys(t.Context())).All() {
						ids = append(ids, key.ID)
					}
					if got := strings.Join(ids, " "); got != step.live {
						t.Errorf("%s: the live keys are %q, want %q", step.name, got, step.live)
					}
				})
			}
			callers.Wait()
			if got := len(testkit.Must(folder.Lookup(t.Context(), "c"))); got != strings.Count(step.live, "c") {
				t.Errorf("%s: c has %d keys", step.name, got)
			}
			if all := strings.Join(reported, "\n"); !strings.Contains(all, step.reported) ||
				step.reported == "" && all != "" {
				t.Errorf("%s: it reported %q, want %q", step.name, all, step.reported)
			}
		}
	})
}

func TestAReloadIsAtOnceAndNamesWhatIsBroken(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, name := range []string{"a.pem", "b.pem", "c.pem"} {
		testkit.WriteFile(t, dir, name, testkit.PublicPEM(testkit.Ed25519()))
	}
	folder := testkit.Must(keys.Loader{}.Follow(dir))
	testkit.WriteFile(t, dir, "a.pem", []byte("junk"))
	testkit.WriteFile(t, dir, "d.pem", []byte("junk"))
	testkit.Must(0, os.Remove(filepath.Join(dir, "b.pem")))
	err := folder.Reload()
	if err == nil || !strings.Contains(err.Error(), "a.pem") || !strings.Contains(err.Error(), "d.pem") {
		t.Errorf("got %v", err)
	}
	var live []string
	for name, found := range folder.Files() {
		live = append(live, name, found[0].ID)
	}
	if !slices.Equal(live, []string{"a.pem", "a", "c.pem", "c"}) {
		t.Errorf("got %q", live)
	}
}

func TestAFolderMustBeGoodAtFirst(t *testing.T) {
	t.Parallel()
	broken := testkit.WriteFile(t, t.TempDir(), "a.pem", []byte("junk"))
	for _, dir := range []string{filepath.Dir(broken), broken + ".absent"} {
		if _, err := (keys.Loader{Skipped: func(error) {}}).Follow(dir); err == nil ||
			!strings.Contains(err.Error(), "a.pem") {
			t.Errorf("%s: got %v", dir, err)
		}
	}
}

func TestIgnoredFilesAreReportedAndNoError(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, name := range []string{"a.pem", "a.pem.bak", "b", "old/c.pem", ".hidden.pem", "..data/a.pem"} {
		testkit.WriteFile(t, dir, name, testkit.PublicPEM(testkit.Ed25519()))
	}
	var ignored []string
	testkit.Must(keys.Loader{Skipped: func(why error) {
		path, _, _ := strings.Cut(why.Error(), ": ignored")
		ignored = append(ignored, filepath.Base(path))
	}}.Follow(dir))
	if !slices.Equal(ignored, []string{"a.pem.bak", "b", "old"}) {
		t.Errorf("it reported %q", ignored)
	}
	if set, err := keys.LoadDir(dir); err != nil || len(slices.Collect(set.All())) != 1 {
		t.Errorf("LoadDir: %v", err)
	}
}

func TestSkippedMayUseTheFolder(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "a.pem", testkit.PublicPEM(testkit.Ed25519()))
	synctest.Test(t, func(t *testing.T) {
		var folder *keys.Folder
		var live int
		folder = testkit.Must(keys.Loader{Skipped: func(error) {
			live = len(slices.Collect(testkit.Must(folder.Keys(t.Context())).All()))
		}}.Follow(dir))
		testkit.WriteFile(t, dir, "README", nil)
		time.Sleep(2 * time.Second)
		if testkit.Must(folder.Lookup(t.Context(), "a")); live != 1 {
			t.Errorf("Skipped found %d keys", live)
		}
	})
}
