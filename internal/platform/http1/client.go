// Package http1 is an HTTP/1.1 client for requests that must not arrive twice.
//
// Unlike [net/http.Transport], it tells a request that the server certainly did not get
// from one that it may have, honours Keep-Alive: timeout, and starts no goroutine for a
// connection. A request leaves as it is given, with only Host and Content-Length added.
package http1

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"
)

// ErrNotSent is in the error for a request that the server certainly did not get.
var ErrNotSent = errors.New("the request was not sent")

// maxIdle bounds the connections that a client keeps.
const maxIdle = 1024

// A Client sends requests to one server. It is safe for concurrent use, and must not be
// changed or copied once it is in use.
type Client struct {
	// Network and Address are as for [net.Dial].
	Network, Address string
	// TLS is nil for plain HTTP. It must have its ServerName.
	TLS *tls.Config
	// Proxy, if set, is an http, https or socks5 proxy to tunnel through.
	Proxy *url.URL
	// Idle is the longest that a connection is kept unused.
	Idle time.Duration
	// MaxHeader bounds the head of a response, in bytes.
	MaxHeader int

	mu sync.Mutex
	// idle has the most recently used connection last.
	idle   []*conn
	reaper *time.Timer
}

// A Request is what a [Client] sends.
type Request struct {
	Method, Target, Host string
	Header               http.Header
	Body                 []byte
	// Spellings are as for [httprule.Respell].
	Spellings []string
	// Deadline bounds the whole exchange, with the response's body.
	Deadline time.Time
	// Repeatable lets the request be sent again if a kept-alive connection fails before
	// any answer, though the server may have acted on it.
	Repeatable bool
	// Stalled, if set, is called when a connection is slow to open. The request is sent
	// only if the function that it returns, which is called once there is a connection,
	// gives no error.
	Stalled func() (proceed func() error)
}

// Do sends a request. ctx ends only the opening of a connection. The caller must close
// the response's body.
func (c *Client) Do(ctx context.Context, r *Request) (*http.Response, error) {
	var earlier error
	if kept := c.takeIdle(); kept != nil {
		response, err := kept.exchange(r)
		repeatable := r.Repeatable && !kept.answered && time.Now().Before(r.Deadline)
		if err == nil || !repeatable && !errors.Is(err, ErrNotSent) {
			return response, err
		}
		if !errors.Is(err, ErrNotSent) {
			earlier, r = err, new(*r)
			r.Stalled = nil
		}
	}
	response, err := c.doOnNewConn(ctx, r)
	if earlier != nil && errors.Is(err, ErrNotSent) {
		return nil, earlier // the first try may have arrived
	}
	return response, err
}

func (c *Client) doOnNewConn(ctx context.Context, r *Request) (*http.Response, error) {
	opened, err := c.open(ctx, r)
	if err != nil {
		return nil, notSent(err)
	}
	return opened.exchange(r)
}

func notSent(cause error) error { return fmt.Errorf("%w: %w", ErrNotSent, cause) }

// takeIdle returns a connection that the server has not closed, or nil.
func (c *Client) takeIdle() *conn {
	for {
		c.mu.Lock()
		if len(c.idle) == 0 {
			c.mu.Unlock()
			return nil
		}
		last := len(c.idle) - 1
		kept := c.idle[last]
		c.idle = slices.Delete(c.idle, last, last+1)
		c.mu.Unlock()
		if time.Now().Before(kept.expires) && isQuiet(kept.socket) {
			return kept
		}
		kept.close()
	}
}

func (c *Client) keep(used *conn, idle time.Duration) {
	used.expires = time.Now().Add(idle)
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.idle) == maxIdle {
		used.close()
		return
	}
	c.idle = append(c.idle, used)
	if c.reaper == nil {
		c.reaper = time.AfterFunc(idle, c.reap)
	}
}

// reap closes the connections that have expired, and runs again while any are left.
func (c *Client) reap() {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	c.idle = slices.DeleteFunc(c.idle, func(kept *conn) bool {
		expired := !now.Before(kept.expires)
		if expired {
			kept.close()
		}
		return expired
	})
	c.reaper = nil
	if len(c.idle) > 0 {
		const shortestPause = 100 * time.Millisecond
		c.reaper = time.AfterFunc(max(c.idle[0].expires.Sub(now), shortestPause), c.reap)
	}
}

// CloseIdle closes the connections that are not in use.
func (c *Client) CloseIdle() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, kept := range c.idle {
		kept.close()
	}
	c.idle = nil
}
