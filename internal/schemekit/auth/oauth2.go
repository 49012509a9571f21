package auth

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"example.com/sealgate/internal/platform/fetch"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

const (
	fetchTimeout = 10 * time.Second
	// assumedLifetime is that of a token which comes with no expires_in.
	assumedLifetime = 5 * time.Minute
	// maxTransit is the most that is kept in hand for a request to reach its server.
	maxTransit = 30 * time.Second
)

// An Identity stands for all that decides which token a server gives us.
type Identity [sha256.Size]byte

// A tokenClient asks for tokens, one at a time.
type tokenClient struct {
	grant  clientcredentials.Config
	client *http.Client
	// assertions is nil unless the client authenticates by private_key_jwt.
	assertions *assertions
	// mayUseForm says that the secret goes by HTTP Basic, which the server has not accepted yet.
	mayUseForm bool
}

// ownParameters are those of a token request that other options decide.
var ownParameters = []string{
	"grant_type", "scope", "client_id", "client_secret", "client_assertion", "client_assertion_type",
}

func newTokenSource(env *schemekit.Env, c Config) (*Source, error) {
	o := c.Auth.OAuth2
	endpoint, _ := url.Parse(o.TokenURL)
	if !fetch.IsHTTP(o.TokenURL) || endpoint.User != nil || endpoint.Fragment != "" {
		return nil, errors.New("write token_url as https://host/path, with no user or fragment")
	}
	warnOfCleartext(env, endpoint)
	tlsOptions := c.TLS
	if o.TLS != nil {
		tlsOptions = *o.TLS
	} else if endpoint.Host != c.URL.Host {
		tlsOptions.ServerName = ""
	}
	if o.SecretFile == "" && o.Key == "" && (endpoint.Scheme != "https" || !tlsOptions.HasCertificate()) {
		return nil, errors.New(
			"give secret_file or key; or, for mutual TLS, a client certificate and an https token_url")
	}
	tlsConfig, err := tlsOptions.Config(env)
	if err != nil {
		return nil, fmt.Errorf("tls: %w", err)
	}
	t, err := newTokenClient(env, o, tlsConfig)
	if err != nil {
		return nil, err
	}
	s := &Source{header: "Authorization", cache: new(Cache), fetch: func() (*Credential, error) {
		token, err := t.fetch()
		if err != nil {
			err = fmt.Errorf("the token endpoint at %s: %w", endpoint.Host, err)
		}
		if c.Fetched != nil {
			c.Fetched(err)
		}
		return token, err
	}}
	if c.Cache != nil {
		s.cache = c.Cache(t.identity(tlsOptions, tlsConfig))
	}
	return s, nil
}

func newTokenClient(env *schemekit.Env, o *schemekit.OAuth2, tlsConfig *tls.Config) (t *tokenClient, err error) {
	t = &tokenClient{
		grant: clientcredentials.Config{
			TokenURL: o.TokenURL, ClientID: o.ClientID, Scopes: o.Scopes, EndpointParams: url.Values{},
			AuthStyle: oauth2.AuthStyleInParams,
		},
		client: &http.Client{
			Transport: newTransport(tlsConfig),
			// A redirect would take the client's secret elsewhere.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	for name, value := range o.Parameters {
		if slices.Contains(ownParameters, name) {
			return nil, fmt.Errorf("parameters cannot have %s, which the other keys decide", name)
		}
		t.grant.EndpointParams.Set(name, value)
	}
	switch {
	case o.Key != "" && o.SecretFile != "":
		err = errors.New("give secret_file or key, not both")
	case o.Key != "":
		t.assertions, err = newAssertions(env, o)
	case o.KeyID != "" || o.Alg != "" || o.AssertionAudience != "" || o.PassphraseFile != "":
		err = errors.New("key_id, alg, assertion_audience and passphrase_file go with key")
	case o.SecretFile != "":
		var secret keys.Secret
		secret, err = env.Secret(o.SecretFile)
		t.grant.ClientSecret, t.grant.AuthStyle, t.mayUseForm = string(secret.Bytes()), oauth2.AuthStyleInHeader, true
	}
	return t, err
}

func (t *tokenClient) identity(tlsOptions schemekit.ClientTLS, tlsConfig *tls.Config) Identity {
	g := &t.grant
	text := fmt.Appendf(nil, "%q %q %q %q %q %#v",
		g.TokenURL, g.ClientID, g.ClientSecret, g.Scopes, g.EndpointParams, tlsOptions)
	if a := t.assertions; a != nil {
		text = fmt.Appendf(text, " %q %q %q", a.header, a.audience, keys.Fingerprint(a.key.Public()))
	}
	for _, certificate := range tlsConfig.Certificates { // a token may be bound to it (RFC 8705)
		text = append(text, certificate.Leaf.Raw...)
	}
	return sha256.Sum256(text)
}

func (t *tokenClient) fetch() (*Credential, error) {
	ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
	defer cancel()
	if t.assertions != nil {
		if err := t.assertions.addTo(t.grant.EndpointParams); err != nil {
			return nil, fmt.Errorf("signing the client assertion: %w", err)
		}
	}
	asked := time.Now()
	token, err := t.ask(context.WithValue(ctx, oauth2.HTTPClient, t.client))
	if err != nil {
		return nil, withoutAnswer(err)
	}
	if !isHeaderValue(token.AccessToken) {
		return nil, errors.New("its token cannot be sent in a header")
	}
	lifetime := assumedLifetime
	if !token.Expiry.IsZero() {
		lifetime = time.Until(token.Expiry)
	}
	return newToken(token.AccessToken, asked, lifetime), nil
}

// newToken counts a token's life from when we asked, since the server began at some time after that.
// It ignores token_type: some servers give a name, such as BearerToken, that they do not take back.
func newToken(value string, asked time.Time, lifetime time.Duration) *Credential {
	c := newCredential("Bearer " + value)
	c.renewAt, c.usableUntil = asked.Add(lifetime-lifetime/4), asked.Add(lifetime-min(lifetime/10, maxTransit))
	return c
}

// ask sends a secret by HTTP Basic or else in the form, and keeps to the way that works. The
// library can do that too, but after any error, so that a second error hides the real one.
func (t *tokenClient) ask(ctx context.Context) (*oauth2.Token, error) {
	token, err := t.grant.Token(ctx)
	if t.mayUseForm && mayRejectBasic(err) {
		t.grant.AuthStyle = oauth2.AuthStyleInParams
		if token, err = t.grant.Token(ctx); err != nil {
			t.grant.AuthStyle = oauth2.AuthStyleInHeader
		}
	}
	t.mayUseForm = t.mayUseForm && err != nil
	return token, err
}

func mayRejectBasic(err error) bool {
	refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok || refusal.ErrorCode == "invalid_scope" || refusal.ErrorCode == "invalid_target" {
		return false
	}
	status := refusal.Response.StatusCode
	return status == http.StatusBadRequest || status == http.StatusUnauthorized || status == http.StatusForbidden
}

// errorCodes are those of RFC 6749 and RFC 8707.
var errorCodes = []string{
	"invalid_request", "invalid_client", "invalid_grant", "unauthorized_client", "unsupported_grant_type",
	"invalid_scope", "invalid_target", "access_denied", "server_error", "temporarily_unavailable",
}

// withoutAnswer leaves the server's own words out of an error. They may quote a secret or a token.
func withoutAnswer(err error) error {
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		status := fetch.StatusError(refusal.Response.StatusCode)
		if slices.Contains(errorCodes, refusal.ErrorCode) {
			return fmt.Errorf("%w and %s", status, refusal.ErrorCode)
		}
		return status
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("%w: %w", fetch.ErrUnreachable, failure.Err)
	}
	return errors.New("its answer is cut short, or is not JSON with an access_token")
}
