package auth

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"encoding/json"
	"net/url"
	"time"

	"example.com/sealgate/internal/format/jws"
	"example.com/sealgate/internal/format/sigalg"
	"example.com/sealgate/internal/schemekit"
)

const assertionLifetime = 2 * time.Minute

// assertions makes the JWTs of private_key_jwt (RFC 7523 section 2.2).
type assertions struct {
	key              crypto.Signer
	algorithm        sigalg.Algorithm
	client, audience string
	// header is encoded.
	header string
}

func newAssertions(env *schemekit.Env, o *schemekit.OAuth2) (a *assertions, err error) {
	a = &assertions{client: o.ClientID, audience: cmp.Or(o.AssertionAudience, o.TokenURL)}
	options := schemekit.SigningKey{Key: o.Key, PassphraseFile: o.PassphraseFile}
	if a.key, err = options.KeyFor(env, schemekit.RoleAuth); err != nil {
		return nil, err
	}
	if a.algorithm, err = sigalg.All.Choose(a.key.Public(), o.Alg); err != nil {
		return nil, err
	}
	header, err := json.Marshal(struct {
		Algorithm string `json:"alg"`
		Type      string `json:"typ"`
		KeyID     string `json:"kid,omitzero"`
	}{a.algorithm.Name, "JWT", o.KeyID})
	a.header = jws.Encode(header)
	return a, err
}

// addTo puts a new assertion in a token request. A server takes each one only once.
func (a *assertions) addTo(form url.Values) error {
	now := time.Now()
	claims, err := json.Marshal(struct {
		Issuer   string `json:"iss"`
		Subject  string `json:"sub"`
		Audience string `json:"aud"`
		ID       string `json:"jti"`
		IssuedAt int64  `json:"iat"`
		Expires  int64  `json:"exp"`
	}{a.client, a.client, a.audience, rand.Text(), now.Unix(), now.Add(assertionLifetime).Unix()})
	if err != nil {
		return err
	}
	input := a.header + "." + jws.Encode(claims)
	signature, err := a.algorithm.Sign(a.key, sigalg.Bytes(input))
	if err != nil {
		return err
	}
	form.Set("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
	form.Set("client_assertion", input+"."+jws.Encode(signature))
	return nil
}
