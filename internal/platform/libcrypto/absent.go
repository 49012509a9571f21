//go:build !libcrypto

package libcrypto

import (
	"crypto"
	"crypto/rsa"
)

// Signer returns key.
func Signer(key crypto.Signer) (crypto.Signer, error) { return key, nil }

// Verify reports whether signature is key's signature of digest, by PKCS#1 v1.5, or by PSS
// with a salt as long as the hash.
func Verify(key *rsa.PublicKey, hash crypto.Hash, pss bool, digest, signature []byte) bool {
	return verifyInGo(key, hash, pss, digest, signature)
}
