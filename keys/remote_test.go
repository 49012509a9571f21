package keys

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/testkit"
)

func publishedSet(ids ...string) string {
	members := []string{`{"kty":"RSA","kid":"broken"}`, `{"kty":"oct","kid":"shared","k":"AAAA"}`}
	for _, id := range append(ids, "") {
		x := base64.RawURLEncoding.EncodeToString(testkit.Ed25519().Public().(ed25519.PublicKey))
		members = append(members, fmt.Sprintf(`{"kty":"OKP","crv":"Ed25519","kid":%q,"x":%q}`, id, x))
	}
	return `{"keys":[` + strings.Join(members, ",") + `]}`
}

func TestRemote(t *testing.T) {
	t.Parallel()
	var document atomic.Value
	var fetches, clock atomic.Int64
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fetches.Add(1)
		_, _ = io.WriteString(w, document.Load().(string))
	}))
	defer server.Close()
	remote := testkit.Must(NewRemote(RemoteConfig{URL: server.URL, Client: server.Client(), Now: func() time.Time {
		return time.Unix(1e9, clock.Load())
	}}))

	const down = "<html>"
	for _, step := range []struct {
		name      string
		after     time.Duration
		published string
		id        string
		keys      int
		err       error
		fetches   int64
	}{
		{"down at the start", 0, down, "a", 0, sealgate.Unavailable, 1},
		{"first use", remoteInterval, publishedSet("a"), "a", 1, nil, 2},
		{"a new kid, too soon", time.Second, publishedSet("a", "b"), "b", 0, nil, 2},
		{"a new kid", remoteInterval, publishedSet("a", "b"), "b", 1, nil, 3},
		{"cached", DefaultRefresh - time.Second, publishedSet("b"), "a", 1, nil, 3},
		{"withdrawn", time.Second, publishedSet("b"), "a", 0, nil, 4},
		{"an unusable key", 0, publishedSet("b"), "shared", 0, nil, 4},
		{"down, within the grace", DefaultRefresh, down, "b", 1, nil, 5},
		{"down, and an unknown kid", 0, down, "c", 0, sealgate.Unavailable, 5},
		{"down, past the grace", remoteGrace + time.Second, down, "b", 0, sealgate.Unavailable, 6},
		{"too large", remoteInterval, publishedSet("b") +
			strings.Repeat(" ", maxRemoteSize), "b", 0, sealgate.Unavailable, 7},
		{"back", remoteInterval, publishedSet("b"), "b", 1, nil, 8},
		{"all withdrawn", DefaultRefresh, `{"keys":[]}`, "b", 0, nil, 9},
	} {
		clock.Add(int64(step.after))
		document.Store(step.published)
		var callers sync.WaitGroup
		for range 20 {
			callers.Go(func() {
				if found, err := remote.Lookup(t.Context(), step.id); len(found) != step.keys ||
					!errors.Is(err, step.err) {
					t.Errorf("%s: got %d keys and %v", step.name, len(found), err)
				}
			})
		}
		callers.Wait()
		if fetches.Load() != step.fetches {
			t.Fatalf("%s: %d fetches, want %d", step.name, fetches.Load(), step.fetches)
		}
	}
}

func TestRemoteFollowsNoRedirect(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/moved" {
			http.Redirect(w, r, "/moved", http.StatusFound)
			return
		}
		_, _ = io.WriteString(w, publishedSet("a"))
	}))
	defer server.Close()
	if _, err := testkit.Must(NewRemote(RemoteConfig{URL: server.URL})).Lookup(t.Context(), "a"); !errors.Is(err,
		sealgate.Unavailable) {
		t.Errorf("got %v", err)
	}
}

func TestRemoteOutlivesItsFirstCaller(t *testing.T) {
	release := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		<-release
		_, _ = io.WriteString(w, publishedSet("a"))
	}))
	defer server.Close()
	remote := testkit.Must(NewRemote(RemoteConfig{URL: server.URL}))
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	_, first := remote.Lookup(gone, "a")
	close(release)
	if found, err := remote.Lookup(t.Context(), "a"); !errors.Is(first, context.Canceled) || len(found) != 1 {
		t.Errorf("got %v, then %d keys and %v", first, len(found), err)
	}
}

func TestRemoteConfigurations(t *testing.T) {
	for _, config := range []RemoteConfig{
		{}, {URL: "http://keys.example/a"}, {URL: "file:///keys"}, {URL: "https://me:pw@keys.example/"},
		{URL: "https://keys.example", Refresh: time.Second},
	} {
		if _, err := NewRemote(config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

func FuzzPublished(f *testing.F) {
	f.Add([]byte(publishedSet("a")))
	f.Add(fmt.Appendf(nil, `[{"dfspId":"a","publicKey":%q}]`, testkit.PublicPEM(testkit.Ed25519())))
	f.Fuzz(func(t *testing.T, body []byte) {
		set, _, _ := parsePublished(body)
		for key := range set.All() {
			if key.ID == "" || checkKind(key.Public) != nil {
				t.Fatalf("got %+v", key)
			}
		}
	})
}

func TestAConnectionManagersList(t *testing.T) {
	t.Parallel()
	key := testkit.RSA("payer")
	public, private := testkit.PublicPEM(key), testkit.PrivatePEM(key)
	set, skipped, err := parsePublished(fmt.Appendf(nil, `[
		{"dfspId":"payer","publicKey":%[1]q,"createdAt":1700000000,"validations":[],"validationState":"VALID"},
		{"dfspId":"leaky","publicKey":%[2]q}, {"dfspId":"both","publicKey":%[3]q}, {"dfspId":"junk","publicKey":"junk"},
		{"dfspId":"","publicKey":%[1]q}, {"dfspId":"a","dfspId":"b","publicKey":%[1]q}, {"dfspId":"new"}, null, 7
	]`, public, private, append(private, public...)))
	found := slices.Collect(set.All())
	if err != nil || len(found) != 1 || found[0].ID != "payer" ||
		!key.PublicKey.Equal(found[0].Public) || len(skipped) != 8 {
		t.Errorf("got %v, skipped %q, %v", found, skipped, err)
	}
	for body, good := range map[string]bool{"[]": true, "null": false, "{}": false, `{"keys":{}}`: false, "[": false} {
		if _, _, err := parsePublished([]byte(body)); (err == nil) != good {
			t.Errorf("%s: got %v", body, err)
		}
	}
}
