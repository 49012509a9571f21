// Package timestamp reads RFC 3161 time-stamp tokens, and asks authorities for them.
package timestamp

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	tags "golang.org/x/crypto/cryptobyte/asn1"

	"example.com/sealgate"
	"example.com/sealgate/internal/platform/pki"
	"example.com/sealgate/keys"
)

// maxTokenSize leaves room for revocation data. Most tokens are a few kilobytes.
const maxTokenSize = 256 << 10

// A Token is a time-stamp token whose own signature holds. Nothing is known yet of its
// authority, or of what it is about.
type Token struct {
	Time time.Time
	// Authority has the certificate that signed the token first, and at most [keys.MaxChain] in all.
	Authority []*x509.Certificate
	// Hash is that of the imprint.
	Hash crypto.Hash

	imprint []byte
	nonce   *big.Int
}

func badToken(why string) error {
	return sealgate.Malformed.Errorf("the time-stamp token %s", why)
}

// Parse reads a token in DER or BER, and checks its signature. A token need not hold its
// signer's certificate if that is among known.
func Parse(encoded []byte, known ...*x509.Certificate) (*Token, error) {
	if len(encoded) > maxTokenSize {
		return nil, sealgate.TooLarge.Errorf("a time-stamp token is over the limit of %d bytes", maxTokenSize)
	}
	der, ok := definite(encoded)
	if !ok {
		return nil, badToken("cannot be read as DER or BER")
	}
	cms, err := parseSignedData(der)
	if err != nil {
		return nil, err
	}
	signer, err := cms.verify(known)
	if err != nil {
		return nil, err
	}
	authority := append([]*x509.Certificate{signer}, slices.DeleteFunc(cms.certificates, signer.Equal)...)
	token := &Token{Authority: authority[:min(len(authority), keys.MaxChain)]}
	if err := token.readInfo(cms.content); err != nil {
		return nil, err
	}
	return token, nil
}

// readInfo reads the TSTInfo of RFC 3161 section 2.4.2, as far as the nonce.
func (t *Token) readInfo(der cryptobyte.String) (err error) {
	var fields, imprint, algorithm cryptobyte.String
	var version int
	t.nonce = new(big.Int)
	if !der.ReadASN1(&fields, tags.SEQUENCE) || !fields.ReadASN1Integer(&version) || version != 1 ||
		!fields.SkipASN1(tags.OBJECT_IDENTIFIER) || !fields.ReadASN1(&imprint, tags.SEQUENCE) ||
		!imprint.ReadASN1Element(&algorithm, tags.SEQUENCE) || !imprint.ReadASN1Bytes(&t.imprint, tags.OCTET_STRING) ||
		!fields.SkipASN1(tags.INTEGER) || !pki.ReadTime(&fields, &t.Time) || t.Time.Unix() <= 0 ||
		!fields.SkipOptionalASN1(tags.SEQUENCE) || !fields.SkipOptionalASN1(tags.BOOLEAN) ||
		fields.PeekASN1Tag(tags.INTEGER) && !fields.ReadASN1Integer(t.nonce) {
		return badToken("cannot be read")
	}
	t.Hash, err = strongHash(algorithm)
	return err
}

func strongHash(algorithm []byte) (crypto.Hash, error) {
	hash, err := pki.ParseHash(algorithm)
	switch {
	case err != nil:
		return 0, sealgate.Unsupported.Errorf("in the time-stamp, %w; use SHA-256, SHA-384 or SHA-512", err)
	case hash == crypto.SHA1:
		return 0, sealgate.Unsupported.Errorf("the time-stamp uses the digest SHA-1; use SHA-256, SHA-384 or SHA-512")
	}
	return hash, nil
}

// CheckValidity returns an error unless the authority's certificate was valid at the token's time.
func (t *Token) CheckValidity() error {
	if cert := t.Authority[0]; t.Time.Before(cert.NotBefore) || t.Time.After(cert.NotAfter) {
		return sealgate.CertificateExpired.Errorf("its certificate was not valid at the time that it states, %s",
			t.Time.UTC().Format(time.RFC3339))
	}
	return nil
}

// IsAbout reports whether the token's imprint is the hash of data.
func (t *Token) IsAbout(data []byte) bool { return t.HasImprint(pki.Sum(t.Hash, data)) }

// HasImprint is [Token.IsAbout] for data that is already hashed with t.Hash.
func (t *Token) HasImprint(sum []byte) bool { return bytes.Equal(sum, t.imprint) }
