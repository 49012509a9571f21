package console

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

// workTimeout bounds the work for one request, with its wait for a turn.
const workTimeout = 30 * time.Second

// admit lets through the requests that only read, and that name this console.
func (c *console) admit(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A slow caller cannot hold a connection.
		control, deadline := http.NewResponseController(w), time.Now().Add(c.inst.Config.Timeouts.Body)
		if r.ContentLength != 0 {
			_ = control.SetReadDeadline(deadline)
		}
		_ = control.SetWriteDeadline(deadline.Add(workTimeout))
		switch {
		case !c.isOwnHost(r.Host):
			http.Error(w, "The console answers only to localhost, a loopback address, or a name in its certificate.",
				http.StatusMisdirectedRequest)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "The console changes nothing.", http.StatusMethodNotAllowed)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// isOwnHost stops DNS rebinding, in which a stranger's page has its own name lead to this address.
// Any port will do, since a tunnel changes it.
func (c *console) isOwnHost(host string) bool {
	name := strings.ToLower((&url.URL{Host: host}).Hostname())
	if address, _ := netip.ParseAddr(name); address.IsLoopback() || name == "localhost" {
		return true
	}
	certificate := c.inst.Certificate(Listener)
	return certificate != nil && certificate.VerifyHostname(name) == nil
}

// fromOwnPage refuses what a browser asks for another page. That page could not read the answer, but
// it could time a search. Another port of localhost is the same site, and not the same origin.
func fromOwnPage(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !slices.Contains([]string{"", "none", "same-origin"}, r.Header.Get("Sec-Fetch-Site")) {
			http.Error(w, "The console answers only its own page.", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// A turn lets one caller at a time do something costly.
type turn chan struct{}

func newTurn() turn { return make(turn, 1) }

// do waits for the turn, and then does work.
func (t turn) do(ctx context.Context, work func() error) error {
	select {
	case t <- struct{}{}:
		defer func() { <-t }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}
