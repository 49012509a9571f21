package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/platform/http1"
	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/internal/schemekit"
)

// An Upstream is a server that requests are forwarded to.
type Upstream struct {
	config.Upstream
	client *http1.Client
	// asciiHost is Host as it is sent.
	asciiHost string
}

// Upstreams that are reached in the same way share their connections.
type clientKey struct {
	origin config.Origin
	socket string
	idle   time.Duration
	tls    schemekit.ClientTLS
}

// Upstream prepares a server to forward to, with a route's settings.
func (inst *Instance) Upstream(address config.Upstream, route *config.Route) (*Upstream, error) {
	host, err := httpguts.PunycodeHostPort(address.Host)
	if err != nil {
		return nil, err
	}
	key := clientKey{
		config.Origin{Scheme: address.Scheme, Host: host}, address.Socket, route.UpstreamIdle, schemekit.ClientTLS{},
	}
	if route.UpstreamTLS != nil {
		key.tls = *route.UpstreamTLS
	}
	if inst.clients[key] == nil {
		if inst.clients[key], err = inst.newClient(key); err != nil {
			return nil, err
		}
	}
	return &Upstream{address, inst.clients[key], withoutZone(host)}, nil
}

// withoutZone removes the zone of an IPv6 address, which means nothing to the server.
func withoutZone(host string) string {
	address, rest, zoned := strings.Cut(host, "%")
	if _, port, closed := strings.Cut(rest, "]"); zoned && closed {
		return address + "]" + port
	}
	return host
}

func (inst *Instance) newClient(key clientKey) (_ *http1.Client, err error) {
	client := &http1.Client{
		Network: "tcp", Address: http1.Address(key.origin.Scheme, key.origin.Host),
		Idle: key.idle, MaxHeader: int(inst.Config.Limits.Headers),
	}
	if key.tls.Renegotiate {
		client.Idle = 0 // some servers, Node.js among them, fail a second renegotiation after they have acted
	}
	if key.socket != "" {
		client.Network, client.Address = "unix", inst.Config.Path(key.socket)
	}
	// A plain request never goes through a proxy, which could change it after it was verified.
	if key.origin.Scheme == "https" {
		address := &url.URL{Scheme: key.origin.Scheme, Host: key.origin.Host}
		if client.TLS, err = key.tls.Config(inst.Env); err != nil {
			return nil, err
		}
		client.TLS.ServerName = cmp.Or(client.TLS.ServerName, address.Hostname())
		if client.Proxy, err = http.ProxyFromEnvironment(&http.Request{URL: address}); err != nil {
			return nil, err
		}
	}
	if key.tls != (schemekit.ClientTLS{}) {
		return client, nil
	}
	// With no certificates that could change, the connections outlive a reload.
	return KeepAcrossReload(inst, key, func() *http1.Client { return client }), nil
}

// closeIdleConnections closes those that the next instance, which may be nil, will not use.
func (inst *Instance) closeIdleConnections(next *Instance) {
	for key, client := range inst.clients {
		if next == nil || next.clients[key] != client {
			client.CloseIdle()
		}
	}
}

// request returns m as a request to x.Upstream, whose prefix m's target already has.
func (x *Exchange) request(m *sealgate.Message) *http1.Request {
	httprule.SettleRequest(m.Method, m.Header, len(m.Body))
	safe := m.Method == http.MethodGet || m.Method == http.MethodHead || m.Method == http.MethodOptions
	return &http1.Request{
		Method: m.Method, Target: m.Target, Host: x.Upstream.asciiHost, Header: m.Header, Body: m.Body,
		Spellings: x.route.spellings,
		Deadline:  time.Now().Add(x.instance.Config.Timeouts.Upstream), Repeatable: safe && len(m.Body) == 0,
	}
}

// send forwards a request. The caller closes the response's body.
//
// The caller's hanging up does not cancel it: a message that is recorded as in flight must
// be forwarded.
func (x *Exchange) send(request *http1.Request) (*http.Response, error) {
	x.instance.gateway.requests.yield()
	response, err := x.Upstream.client.Do(x.instance.gateway.background, request)
	if refusal, ok := errors.AsType[*sealgate.Error](err); ok {
		return nil, refusal // it was not admitted again after a slow connection
	}
	if err != nil {
		return nil, upstreamFailure(err)
	}
	return response, nil
}

func upstreamFailure(err error) *sealgate.Error {
	refusal := &sealgate.Error{Reason: sealgate.UpstreamFailed, Err: err}
	// crypto/tls exports an alert that it sends only by its text.
	if strings.HasSuffix(err.Error(), "tls: no renegotiation") {
		refusal.Err = fmt.Errorf("%w; to let the upstream renegotiate, set upstream_tls.renegotiate", err)
	}
	switch {
	case errors.Is(err, http1.ErrNotSent):
		refusal.Detail = "the upstream could not be reached; the same message may be sent again"
	case errors.Is(err, os.ErrDeadlineExceeded):
		refusal.Detail = "the upstream did not answer in time, and may have acted on the message"
	default:
		refusal.Detail = "the upstream's answer failed, and it may have acted on the message"
	}
	return refusal
}
