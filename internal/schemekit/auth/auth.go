// Package auth gives the requests that we make the credential that their server wants: a secret
// header, or an OAuth2 access token.
//
// It never repeats a request. When a server rejects a token, the token is dropped, and the next
// request gets another.
package auth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/internal/schemekit"
)

// Config describes a server, and how we authenticate to it.
type Config struct {
	// URL is the server's. Only its scheme and host count.
	URL *url.URL
	TLS schemekit.ClientTLS
	// Auth may be nil for [NewClient].
	Auth *schemekit.Auth

	// Cache, if set, returns the cache for an identity. Sources that get the same one share their
	// token, which is how one outlives a reload.
	Cache func(Identity) *Cache
	// Fetched, if set, is told how each request for a token ended. An error holds no secret.
	Fetched func(error)
}

// A Source has the credential for one server. It is safe for concurrent use.
type Source struct {
	header string
	// Either fixed is set, or the rest.
	fixed *Credential
	cache *Cache
	fetch func() (*Credential, error)
}

// New checks the configuration and reads its files. It asks for no token yet.
func New(env *schemekit.Env, c Config) (s *Source, err error) {
	switch o := c.Auth; {
	case o.OAuth2 != nil && o.Header == "" && o.SecretFile == "":
		if s, err = newTokenSource(env, c); err != nil {
			err = fmt.Errorf("oauth2: %w", err)
		}
	case o.OAuth2 == nil && o.Header != "" && o.SecretFile != "":
		s, err = newHeaderSource(env, o)
	default:
		err = errors.New("give either oauth2, or header with secret_file")
	}
	if err == nil {
		warnOfCleartext(env, c.URL)
	}
	return s, err
}

// reserved are the headers that describe the message itself.
var reserved = []string{"Host", "Content-Length", "Content-Type", "Content-Encoding"}

func newHeaderSource(env *schemekit.Env, o *schemekit.Auth) (*Source, error) {
	name := http.CanonicalHeaderKey(o.Header)
	if !httpguts.ValidHeaderFieldName(name) || slices.Contains(reserved, name) || httprule.IsHopByHop(name) ||
		httprule.IsOurs(name) {
		return nil, fmt.Errorf("%q is not a header that can carry a secret", o.Header)
	}
	secret, err := env.Secret(o.SecretFile)
	if err != nil {
		return nil, err
	}
	value := string(secret.Bytes())
	if !isHeaderValue(value) {
		return nil, fmt.Errorf("%s must hold one line of text, with no space at either end", o.SecretFile)
	}
	return &Source{header: name, fixed: newCredential(value)}, nil
}

func isHeaderValue(value string) bool {
	return httpguts.ValidHeaderFieldValue(value) && strings.Trim(value, " \t") == value
}

func warnOfCleartext(env *schemekit.Env, server *url.URL) {
	address, err := netip.ParseAddr(server.Hostname())
	if server.Scheme != "https" && server.Hostname() != "localhost" && (err != nil || !address.IsLoopback()) {
		env.Warnf("auth sends a credential to %s in the clear; use https", server.Host)
	}
}

// Header returns the header that the credential goes in, in Go's spelling.
func (s *Source) Header() string { return s.header }

// Authorize sets the credential's header, in place of any that is there. It waits if it must
// get a token first.
func (s *Source) Authorize(ctx context.Context, header http.Header) (c *Credential, err error) {
	c = s.fixed
	if c == nil {
		if c, err = s.cache.get(ctx, s.fetch); err != nil {
			return nil, err
		}
	}
	header[s.header] = c.lines()
	return c, nil
}

// Answered takes the status of the answer to a request that had c. A 401 drops c if it is a
// token, unless another has taken its place already.
func (s *Source) Answered(c *Credential, status int) {
	if status == http.StatusUnauthorized && s.cache != nil {
		s.cache.current.CompareAndSwap(c, nil)
	}
}
