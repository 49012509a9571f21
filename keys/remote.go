package keys

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/platform/fetch"
)

// Bounds on fetching a JWKS.
const (
	remoteTimeout = 5 * time.Second
	maxRemoteSize = maxFileSize
	// remoteInterval is the least time between two fetches, however many unknown key
	// ids arrive.
	remoteInterval = 10 * time.Second
	// remoteGrace is how long past its refresh a JWKS serves while fetching fails.
	remoteGrace = time.Hour
)

// RemoteConfig configures a [Remote]. Only URL is required.
type RemoteConfig struct {
	// URL is the address of a JWKS, or of /dfsps/jwscerts on Mojaloop's Connection Manager. It must
	// be https, unless its host is a loopback address.
	URL string
	// Refresh is how long the keys are used before they are fetched again, and so how
	// long a withdrawn key goes on verifying. By default it is [DefaultRefresh].
	Refresh time.Duration
	// Client fetches the keys. If it is nil, http.DefaultClient is used. Redirects are
	// never followed.
	Client *http.Client
	// Now is the cache's clock. If it is nil, time.Now is used.
	Now func() time.Time
	// Skipped, if set, is told of each key that cannot be used, whenever the published keys change.
	Skipped func(why error)
	// Fetched, if set, is told how each fetch ended, before its keys are used. While the server's
	// answer stays the same, so does the set.
	Fetched func(*Set, error)
}

// name is the URL less its query, which may hold a credential.
func (c RemoteConfig) name() string {
	name, _, _ := strings.Cut(c.URL, "?")
	return name
}

// A Remote is a [Source] that finds published keys by their kid or dfspId. It fetches
// the set when it is first asked, when the set is due for refreshing, and for an unknown
// id, but at most once in ten seconds. While fetching fails, the last set serves for up
// to an hour past its refresh.
type Remote struct {
	config RemoteConfig
	// digest is of the answer that set was read from. Only the fetch in progress uses it.
	digest [sha256.Size]byte

	mu      sync.Mutex
	set     *Set
	fetched time.Time
	// tried is when the latest fetch ended, and failure is its error.
	tried   time.Time
	failure error
	// flight is closed when the fetch in progress ends. It is nil if there is none.
	flight chan struct{}
}

// NewRemote checks the configuration and returns its source. It fetches nothing.
func NewRemote(config RemoteConfig) (*Remote, error) {
	u, err := url.Parse(config.URL)
	if err != nil || !fetch.IsHTTP(config.URL) || u.User != nil {
		return nil, errors.New("a URL of keys must have the form https://host/path, with no user or password")
	}
	if address, _ := netip.ParseAddr(u.Hostname()); u.Scheme != "https" && !address.IsLoopback() {
		return nil, fmt.Errorf("the URL %s must be https, or anyone on the way could supply the keys", config.name())
	}
	config.Refresh = cmp.Or(config.Refresh, DefaultRefresh)
	if config.Refresh < remoteInterval {
		return nil, fmt.Errorf("the time between refreshes of published keys must be %s or more", remoteInterval)
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Remote{config: config}, nil
}

// Lookup returns the keys with this id. If the set could not be fetched and the last
// one does not answer, the error is [sealgate.Unavailable].
func (r *Remote) Lookup(ctx context.Context, id string) ([]Key, error) {
	set, err := r.setThat(ctx, func(set *Set) bool { return set != nil && len(set.byID[id]) > 0 })
	if err != nil {
		return nil, err
	}
	return set.Lookup(ctx, id)
}

// Keys returns all the keys that are live now, and fetches them if they are due.
func (r *Remote) Keys(ctx context.Context) (*Set, error) {
	return r.setThat(ctx, func(set *Set) bool { return set != nil })
}

// setThat returns the live set, after a fetch if the set is due or does not answer.
func (r *Remote) setThat(ctx context.Context, answers func(*Set) bool) (*Set, error) {
	if flight := r.flightFor(ctx, answers); flight != nil {
		select {
		case <-flight:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	set := r.usable()
	if !answers(set) && r.failure != nil {
		return nil, &sealgate.Error{
			Reason: sealgate.Unavailable, Err: r.failure,
			Detail: "the signer's published keys could not be fetched: " + fetch.Summary(r.failure),
		}
	}
	return set, nil
}

func (r *Remote) usable() *Set {
	if r.config.Now().Sub(r.fetched) > r.config.Refresh+remoteGrace {
		return nil
	}
	return r.set
}

// flightFor starts a fetch if one is needed and allowed, and returns what to wait for.
func (r *Remote) flightFor(ctx context.Context, answers func(*Set) bool) <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	now, known := r.config.Now(), answers(r.usable())
	if known && now.Sub(r.fetched) < r.config.Refresh {
		return nil
	}
	if r.flight == nil && now.Sub(r.tried) >= remoteInterval {
		r.flight = make(chan struct{})
		go r.fetch(context.WithoutCancel(ctx), r.set) // this caller's leaving must not fail the others
	}
	if known && r.failure != nil { // a server that is down must not hold up every message
		return nil
	}
	return r.flight
}

func (r *Remote) fetch(ctx context.Context, last *Set) {
	set, err := r.download(ctx, last)
	if r.config.Fetched != nil {
		r.config.Fetched(set, err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tried, r.failure = r.config.Now(), err
	if err == nil {
		r.set, r.fetched = set, r.tried
	}
	close(r.flight)
	r.flight = nil
}

// download returns last if the server's answer has not changed.
func (r *Remote) download(ctx context.Context, last *Set) (*Set, error) {
	body, err := fetch.Request{URL: r.config.URL, Limit: maxRemoteSize, Timeout: remoteTimeout}.Do(ctx, r.config.Client)
	if failure, ok := errors.AsType[*url.Error](err); ok { // whose text has the whole URL
		err = fmt.Errorf("%w: %s: %w", fetch.ErrUnreachable, r.config.name(), failure.Err)
	}
	if err != nil {
		return nil, err
	}
	digest := sha256.Sum256(body)
	if digest == r.digest {
		return last, nil
	}
	set, skipped, err := parsePublished(body)
	if err != nil {
		return nil, err
	}
	r.digest = digest
	for _, why := range skipped {
		Loader{r.config.Skipped}.report(fmt.Errorf("%s: skipped %w", r.config.name(), why))
	}
	return set, nil
}
