package evidence_test

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"example.com/sealgate/evidence"
	"example.com/sealgate/internal/dev/testkit"
)

func TestTheBundlesOfEachReleaseVerify(t *testing.T) {
	paths := testkit.Must(filepath.Glob(filepath.Join(testkit.Root(t), "testdata", "stores", "*", "bundles", "*.json")))
	if len(paths) == 0 {
		t.Fatal("there are no bundles")
	}
	otherKey := testkit.ReadFile(t, filepath.Join(testkit.Root(t), "examples", "messages", "log.pub"))
	for _, path := range paths {
		bundle, trust := testkit.ReadFile(t, path), evidence.Trust{LogKey: testkit.ReadFile(t, filepath.Join(path, "..", "..", "log.pub"))}
		entry, err := evidence.Verify(t.Context(), bundle, trust)
		// A bundle's name says what it proves.
		if signed := strings.HasSuffix(path, "-signature.json"); err != nil || signed != (entry.Unchecked == "") || signed && len(entry.Signatures) == 0 {
			t.Errorf("%s: got %+v, %v", path, entry, err)
		}
		for name, err := range map[string]error{
			"an edit":           second(evidence.Verify(t.Context(), bytes.Replace(bundle, []byte(`"time": "2`), []byte(`"time": "1`), 1), trust)),
			"another log's key": second(evidence.Verify(t.Context(), bundle, evidence.Trust{LogKey: otherKey})),
			"no key":            second(evidence.Verify(t.Context(), bundle, evidence.Trust{})),
		} {
			if err == nil {
				t.Errorf("%s passes with %s", path, name)
			}
		}
	}
}

func second(_ *evidence.Entry, err error) error { return err }
