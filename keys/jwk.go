package keys

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-json-experiment/json/jsontext"
)

// addJSON reads a JWK or a JWKS (RFC 7517).
func (c *contents) addJSON(text []byte) error {
	var members map[string]json.RawMessage
	if !jsontext.Value(text).IsValid() || json.Unmarshal(text, &members) != nil {
		return errors.New("the JWK is not valid JSON: it is cut short, damaged or repeats a name; copy the file again")
	}
	if members["keys"] == nil {
		if members["kty"] == nil {
			return errors.New(`this JSON is not a key: it has neither "kty" nor "keys"; give a JWK or a JWKS`)
		}
		return c.addJWK(text, false)
	}
	var list []json.RawMessage
	if err := json.Unmarshal(members["keys"], &list); err != nil {
		return errors.New(`the JWKS's "keys" is not a list; copy the file again`)
	}
	for i, member := range list {
		// Section 5: a set may hold keys of other kinds and for other uses.
		if err := c.addJWK(member, true); err != nil && !errors.Is(err, errKind) {
			return fmt.Errorf("key %d of the JWKS: %w", i+1, err)
		}
	}
	if len(c.public)+len(c.private) == 0 {
		return errors.New("the JWKS holds no RSA, ECDSA or Ed25519 key for signatures; ask its owner for one")
	}
	return nil
}

func (c *contents) addJWK(text []byte, inSet bool) error {
	var kind struct{ Kty, Crv, Use string }
	if err := json.Unmarshal(text, &kind); err != nil {
		return errors.New(`the JWK's "kty", "crv" or "use" is not a string; copy the file again`)
	}
	switch kind.Kty + kind.Crv {
	case "RSA", "ECP-256", "ECP-384", "ECP-521", "OKPEd25519":
	default:
		return errKind
	}
	if inSet && kind.Use == "enc" {
		return nil
	}
	var jwk jose.JSONWebKey
	if err := jwk.UnmarshalJSON(text); err != nil {
		return fmt.Errorf("the JWK cannot be read (%w); copy the file again", err)
	}
	key := Key{Algorithm: jwk.Algorithm}
	if inSet {
		key.ID = jwk.KeyID
	}
	if len(jwk.Certificates) > 0 {
		key.Certificate = jwk.Certificates[0]
		c.x5c = append(c.x5c, jwk.Certificates...)
	}
	return c.addKey(jwk.Key, key)
}
