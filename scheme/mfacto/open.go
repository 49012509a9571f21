package mfacto

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"

	"example.com/sealgate"
	"example.com/sealgate/keys"
)

func (v *Verifier) checkMAC(value string, base []byte, secrets []keys.Secret) error {
	encode := encodeMAC
	if v.dialect.encode != nil {
		encode = v.dialect.encode
	}
	claimed, err := v.open(value, len(encode(make([]byte, sha256.Size))))
	if err != nil {
		return err
	}
	matches := 0
	for _, secret := range secrets {
		if !secret.IsZero() {
			matches |= subtle.ConstantTimeCompare(claimed, encode(computeMAC(secret, base)))
		}
	}
	if matches == 0 {
		return sealgate.SignatureMismatch.Errorf("the signature does not match the body's values; check the sign key and the RSA key")
	}
	return nil
}

// open returns the MAC that a signature claims. For bad padding it returns random bytes.
// Its errors depend only on what the sender already knows.
func (v *Verifier) open(value string, length int) ([]byte, error) {
	if v.config.Key == nil {
		if len(value) >= base64.StdEncoding.EncodedLen(minRSABits/8) {
			return nil, sealgate.SignatureMismatch.Errorf("the signature is encrypted, and the verifier has no private key to decrypt it")
		}
		return []byte(value), nil
	}
	ciphertext, err := base64.StdEncoding.Strict().DecodeString(value)
	switch {
	case err != nil:
		return nil, sealgate.SignatureMismatch.Errorf("the signature is not base64")
	case len(value) == macLength:
		return nil, sealgate.SignatureMismatch.Errorf("the signature is a plain MAC; encrypt it with the public key")
	case len(ciphertext) != v.keySize:
		return nil, sealgate.SignatureMismatch.Errorf("the signature has %d bytes, where the public key gives %d; encrypt it with that key", len(ciphertext), v.keySize)
	case v.dialect.decrypt != nil:
		return v.dialect.decrypt(ciphertext), nil
	}
	//nolint:staticcheck // the specification's padding; SessionKeyLen hides whether it held
	claimed, err := v.config.Key.Decrypt(rand.Reader, ciphertext, &rsa.PKCS1v15DecryptOptions{SessionKeyLen: length})
	if err != nil { // a number past the modulus, or a key that does not hide bad padding
		return nil, nil
	}
	return claimed, nil
}
