package keys

import (
	"crypto"
	"errors"
	"fmt"
)

// LoadPrivate reads the private key in a file, as [ParsePrivate] does.
func LoadPrivate(path string, passphrase Secret) (crypto.Signer, error) {
	return load(path, func(data []byte) (crypto.Signer, error) { return ParsePrivate(data, passphrase) })
}

// ParsePrivate returns the one private key in a file's content, which may hold
// certificates too. The passphrase is used only if the key is encrypted.
func ParsePrivate(data []byte, passphrase Secret) (crypto.Signer, error) {
	c, err := parse(data, passphrase)
	switch {
	case err != nil:
		return nil, err
	case c.locked != nil:
		return nil, c.locked
	case len(c.private) > 1:
		return nil, fmt.Errorf("the file holds %d private keys; keep only the one to use", len(c.private))
	case len(c.private) == 1:
		return c.private[0].signer, nil
	case len(c.public) > 0:
		return nil, errors.New("this is a public key, where a private key is needed; give the private key that it was made from")
	}
	return nil, errors.New("this is a certificate, which holds only a public key, where a private key is needed; give the certificate's private key")
}
