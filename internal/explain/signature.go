package explain

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	_ "crypto/sha1" //nolint:gosec // Linked to recognise a signature that is then refused.
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"math/big"
	"slices"

	"example.com/sealgate/internal/format/sigalg"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/mistake"
	"example.com/sealgate/keys"
)

// hashes are those that a signer might have used in place of the one it declared.
var hashes = []crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512, crypto.SHA1, crypto.SHA224}

// addSignatureMethods adds the ways in which value may be a public-key signature. prior is the
// mistake that was undone to get value.
func (s *search) addSignatureMethods(ms *methods, c schemekit.Claim, value []byte, prior mistake.Mistake) {
	for _, declared := range c.Algorithms {
		own := signature{methods: ms, declared: declared, accepted: c.Algorithms, value: value, ownKey: true}
		for _, key := range c.Keys {
			if declared.Suits(key) {
				own.with(prior).under(key.Public)
			}
		}
		another := own
		another.ownKey = false
		for key := range s.keySet().All() {
			if key.ID != "" && key.ID != c.Signer && prior.Cause == "" && declared.Suits(key) {
				another.with(wrongKey("key", c.Signer, key.ID)).under(key.Public)
			}
		}
	}
}

// A signature is a value, to be tried under a key.
type signature struct {
	methods  *methods
	declared sigalg.Algorithm
	accepted sigalg.Set // declared is one of these
	value    []byte
	prior    []mistake.Mistake
	// ownKey says that the key is the signer's. Another's is tried with fewer mistakes.
	ownKey bool
}

func (s signature) under(key crypto.PublicKey) {
	switch key := key.(type) {
	case *rsa.PublicKey:
		s.underRSA(key)
	case *ecdsa.PublicKey:
		s.underECDSA(key)
	case ed25519.PublicKey:
		s.underEd25519(key)
	}
}

func (s signature) with(found ...mistake.Mistake) signature {
	s.prior = slices.Concat(s.prior, found)
	return s
}

// add adds the methods of a signature that holds for the digests that isSigned accepts.
func (s signature) add(likely bool, hash crypto.Hash, isSigned func(digest []byte) bool) {
	if hash != s.declared.Hash {
		s = s.with(wrongHash(s.declared, hash))
	}
	s.methods.add(likely, func(in *input) bool { return isSigned(in.sum(hash)) }, s.prior...)
	for _, p := range prehashes {
		if s.ownKey {
			s.methods.add(false, func(in *input) bool {
				return isSigned(sumOf(hash, p.write(in.sum(hash))))
			}, s.with(p.Mistake).prior...)
		}
	}
}

func sumOf(hash crypto.Hash, data []byte) []byte {
	h := hash.New()
	h.Write(data)
	return h.Sum(nil)
}

const hashOnce = "The sender must hash once: give the signing call the input itself, " +
	"or tell it that it is given a digest."

// prehashes are what a signing call gets from a caller that has hashed the input already.
var prehashes = []struct {
	mistake.Mistake
	write func(digest []byte) []byte
}{
	{mistake.New("hashed_twice", "The input's hash was signed as if it were the input.", hashOnce), bytes.Clone},
	{mistake.New("hashed_twice", "The input's hash was signed as hexadecimal text.", hashOnce),
		func(digest []byte) []byte {
			return hex.AppendEncode(nil, digest)
		}},
	{mistake.New("hashed_twice", "The input's hash was signed as base64 text.", hashOnce), func(digest []byte) []byte {
		return base64.StdEncoding.AppendEncode(nil, digest)
	}},
}

func (s signature) underECDSA(key *ecdsa.PublicKey) {
	size := (key.Params().BitSize + 7) / 8
	fix := fmt.Sprintf("The sender must send r and s side by side, big-endian and %d bytes each (IEEE P1363).", size)
	each := func(s signature, likely bool, r, sv []byte) {
		isSigned := func(digest []byte) bool {
			return ecdsa.Verify(key, digest, new(big.Int).SetBytes(r), new(big.Int).SetBytes(sv))
		}
		for _, hash := range hashes {
			if hash == s.declared.Hash || s.ownKey && likely {
				s.add(likely && s.ownKey && hash == s.declared.Hash, hash, isSigned)
			}
		}
	}
	value := s.value
	if raw, err := sigalg.RawECDSA(key, value); err == nil {
		const what = "The ECDSA signature is in DER form, as OpenSSL, Java and most key services write it."
		each(s.with(mistake.New("ecdsa_der", what, fix)), true, raw[:size], raw[size:])
		return
	}
	switch extra := len(value) - 2*size; {
	case extra == 0:
		each(s, true, value[:size], value[size:])
		if s.ownKey {
			found := mistake.New("signature_reversed", "The bytes of r and s are in reverse order.", fix)
			each(s.with(found), false, reversed(value[:size]), reversed(value[size:]))
		}
	case extra >= -2 && extra <= 2 && s.ownKey:
		found := mistake.New("signature_length", "r or s has lost a leading zero, or has a byte for its sign.", fix)
		for split := size + min(extra, 0); split <= size+max(extra, 0); split++ {
			each(s.with(found), true, value[:split], value[split:])
		}
		if extra == 1 {
			found.What = "The signature has a recovery byte after r and s."
			each(s.with(found), true, value[:size], value[size:2*size])
		}
	}
}

func (s signature) underEd25519(key ed25519.PublicKey) {
	if len(s.value) > ed25519.SignatureSize {
		found := mistake.New("signature_length", "The signature has the signed message after it, as NaCl's sign gives.",
			"The sender must send the 64 bytes of a detached signature.")
		s = s.with(found)
		s.value = s.value[:ed25519.SignatureSize]
	}
	if len(s.value) != ed25519.SignatureSize {
		return
	}
	s.methods.add(s.ownKey, func(in *input) bool { return ed25519.Verify(key, in.sum(0), s.value) }, s.prior...)
	if !s.ownKey {
		return
	}
	const fix = "The sender must give Ed25519 the signing input itself, not a hash of it."
	hashed := s.with(mistake.New("hashed_twice", "The input's hash was signed in its place.", fix)).prior
	for _, hash := range []crypto.Hash{crypto.SHA256, crypto.SHA512} {
		for _, p := range prehashes {
			s.methods.add(false, func(in *input) bool {
				return ed25519.Verify(key, p.write(in.sum(hash)), s.value)
			}, hashed...)
		}
	}
	s.methods.add(false, func(in *input) bool {
		return ed25519.VerifyWithOptions(key, in.sum(crypto.SHA512), s.value,
			&ed25519.Options{Hash: crypto.SHA512}) == nil
	}, s.with(mistake.New("hashed_twice", "The signature is Ed25519ph, which signs a hash.", fix)).prior...)
}

func reversed(value []byte) []byte {
	value = bytes.Clone(value)
	slices.Reverse(value)
	return value
}

// keySet returns the senders' keys. It is nil, and so empty, where trust is in certificates.
func (s *search) keySet() (set *keys.Set) {
	holder, ok := s.Options.(interface {
		KeySource(env *schemekit.Env) (keys.Source, error)
	})
	if !ok {
		return nil
	}
	source, err := holder.KeySource(s.Env)
	if err != nil { // the options name secrets instead
		return nil
	}
	switch source := source.(type) {
	case *keys.Set:
		set = source
	case interface {
		Keys(context.Context) (*keys.Set, error)
	}:
		set, _ = source.Keys(s.ctx) // the verifier has reported any failure
	}
	return set
}

// wrongKey takes "key" or "secret" as kind.
func wrongKey(kind, named, owner string) mistake.Mistake {
	return mistake.Mistake{
		Cause: "wrong_key",
		What: fmt.Sprintf("The message names the sender %.200q, and was signed with the %s on file for %.200q.",
			named, kind, owner),
		Fix: fmt.Sprintf("The sender must sign with its own %[1]s under its own name; if it does, "+
			"the verifier has filed the %[1]s under the wrong name.", kind),
	}
}

func wrongHash(declared sigalg.Algorithm, used crypto.Hash) mistake.Mistake {
	return mistake.Mistake{
		Cause: "wrong_hash",
		What:  fmt.Sprintf("The signature was made with %s, where its algorithm needs %s.", used, declared.Hash),
		Fix:   fmt.Sprintf("The sender must hash with %s, or declare the algorithm that it uses.", declared.Hash),
	}
}
