package keys

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/platform/filestate"
)

// A process that is short of descriptors can see a change, and then fail to read it.
func TestARemovalIsTakenUpAfterAReadThatFailed(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "keys")
	path := testkit.WriteFile(t, dir, "a.pem", testkit.PublicPEM(testkit.Ed25519()))
	synctest.Test(t, func(t *testing.T) {
		folder := testkit.Must(Loader{}.Follow(dir))
		testkit.Must(0, os.Remove(path))
		seen := filestate.Of(dir)
		testkit.Must(0, os.Rename(dir, dir+".away"))
		folder.read(seen)
		testkit.Must(0, os.Rename(dir+".away", dir))
		time.Sleep(2 * time.Second)
		if found := testkit.Must(folder.Lookup(t.Context(), "a")); len(found) > 0 {
			t.Error("a key that was removed is still live")
		}
	})
}
