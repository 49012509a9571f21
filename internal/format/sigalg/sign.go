package sigalg

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"

	"example.com/sealgate/internal/platform/libcrypto"
)

// An Input is a signing input that can be streamed into a hash.
type Input interface {
	// Feed writes the input to w, which cannot fail. It can be called again.
	Feed(w io.Writer)
}

// Bytes is an [Input] held in memory.
type Bytes []byte

// Feed implements [Input].
func (b Bytes) Feed(w io.Writer) { _, _ = w.Write(b) }

// Collect returns the whole of an input.
func Collect(input Input) []byte {
	var whole bytes.Buffer
	input.Feed(&whole)
	return whole.Bytes()
}

// Prepare returns what a crypto.Signer is given for input: its hash, or for EdDSA
// the input itself.
func (a Algorithm) Prepare(input Input) []byte {
	if a.Family == EdDSA {
		return Collect(input)
	}
	hash := a.Hash.New()
	input.Feed(hash)
	return hash.Sum(nil)
}

// Digest returns the hash that identifies a prepared input for replay.
func (a Algorithm) Digest(prepared []byte) []byte {
	if a.Family == EdDSA {
		sum := sha256.Sum256(prepared)
		return sum[:]
	}
	return prepared
}

// SignerOpts returns the options that a crypto.Signer needs for a.
func (a Algorithm) SignerOpts() crypto.SignerOpts {
	if a.Family == PSS {
		return a.pssOptions()
	}
	return a.Hash
}

// pssOptions fixes the salt at the hash's size (RFC 7518 section 3.5, RFC 9421
// section 3.3.1, RFC 6931 section 2.3.10).
func (a Algorithm) pssOptions() *rsa.PSSOptions {
	return &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash, Hash: a.Hash}
}

// Sign signs input with key.
func (a Algorithm) Sign(key crypto.Signer, input Input) ([]byte, error) {
	signature, err := key.Sign(rand.Reader, a.Prepare(input), a.SignerOpts())
	if err != nil {
		return nil, fmt.Errorf("signing with %s: %w", a.Name, err)
	}
	if public, ok := key.Public().(*ecdsa.PublicKey); ok {
		return RawECDSA(public, signature)
	}
	return signature, nil
}

// Holds reports whether signature is key's signature of a prepared input.
func (a Algorithm) Holds(key crypto.PublicKey, prepared, signature []byte) bool {
	if a.Fits(key) != nil {
		return false
	}
	switch a.Family {
	case PKCS1, PSS:
		return libcrypto.Verify(key.(*rsa.PublicKey), a.Hash, a.Family == PSS, prepared, signature)
	case ECDSA:
		public := key.(*ecdsa.PublicKey)
		size := scalarSize(public)
		return len(signature) == 2*size &&
			ecdsa.Verify(public, prepared, new(big.Int).SetBytes(signature[:size]),
				new(big.Int).SetBytes(signature[size:]))
	default:
		return ed25519.Verify(key.(ed25519.PublicKey), prepared, signature)
	}
}

type ecdsaValue struct{ R, S *big.Int }

// RawECDSA rewrites a DER signature as r and s side by side.
func RawECDSA(key *ecdsa.PublicKey, der []byte) ([]byte, error) {
	var value ecdsaValue
	size := scalarSize(key)
	rest, err := asn1.Unmarshal(der, &value)
	if err != nil || len(rest) > 0 || value.R.Sign() <= 0 || value.S.Sign() <= 0 ||
		max(value.R.BitLen(), value.S.BitLen()) > 8*size {
		return nil, errors.New("the ECDSA signature is not in DER form")
	}
	raw := make([]byte, 2*size)
	value.R.FillBytes(raw[:size])
	value.S.FillBytes(raw[size:])
	return raw, nil
}

func scalarSize(key *ecdsa.PublicKey) int { return (key.Params().BitSize + 7) / 8 }
