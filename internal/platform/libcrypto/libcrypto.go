// Package libcrypto makes and verifies RSA signatures with OpenSSL 3, which is faster at both
// than Go. It does so only in a build with the libcrypto tag, which needs cgo.
package libcrypto

import (
	"crypto"
	"crypto/rsa"
)

func verifyInGo(key *rsa.PublicKey, hash crypto.Hash, pss bool, digest, signature []byte) bool {
	if pss {
		return rsa.VerifyPSS(key, hash, digest, signature,
			&rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash}) == nil
	}
	return rsa.VerifyPKCS1v15(key, hash, digest, signature) == nil
}
