package keys

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"example.com/sealgate/internal/platform/keydir"
	"example.com/sealgate/internal/platform/pki"
)

// LoadPublic reads one file of public keys or certificates, as [ParsePublic] does.
// Its keys answer for every sender, except that those of a JWKS answer for their kid.
func LoadPublic(path string) (*Set, error) { return Loader{}.Public(path) }

// LoadDir reads ID.pem for each sender, or ID with .crt, .cer, .cert, .der, .pub,
// .jwk, .jwks or .json. All the keys in a sender's files are live, and answer for
// that ID alone. It follows symbolic links and passes over names that start with a
// dot. An empty or broken file, or a private key, is an error that names the file.
func LoadDir(dir string) (*Set, error) {
	reading, err := keydir.ReadAll(dir, keydir.PublicKeys, Loader{}.sender)
	if err != nil {
		return nil, err
	}
	return setOf(reading.Files), nil
}

// senderKeys refuses a lone private key: among partners' keys it is most
// likely our own, and would let its holder in under the file's name.
func (c *contents) senderKeys() ([]Key, error) {
	if len(c.public) == 0 && len(c.certificates) == 0 {
		return nil, errors.New("this is a private key; a key directory holds only the senders' public " +
			"keys or certificates, so move it out")
	}
	return c.publicKeys()
}

// ParsePublic returns the public keys in a file's content. A certificate with its
// chain gives the leaf's key only, and a lone private key gives its public half.
// Only the keys of a JWKS have an ID, which is their kid.
func ParsePublic(data []byte) ([]Key, error) {
	c := &contents{}
	if err := c.readOpen(data); err != nil {
		return nil, err
	}
	return c.publicKeys()
}

// readOpen reads a file for a verifier, which has no passphrase to give.
func (c *contents) readOpen(data []byte) error {
	err := c.read(data, Secret{})
	if errors.Is(err, errNoPassphrase) {
		return errors.New(
			"this is an encrypted PKCS#12 file; take its certificate out with: openssl pkcs12 -nokeys -in FILE")
	}
	return err
}

func (c *contents) publicKeys() ([]Key, error) {
	all, err := leaves(c.certificates)
	if err != nil {
		return nil, err
	}
	var found []Key
	for _, leaf := range all {
		err := checkKind(leaf.PublicKey)
		if c.mayHaveIssuedSkipped(leaf) {
			err = errors.New("it is a CA, which may have issued the entry that cannot be read")
		}
		switch {
		case err == nil:
			found = append(found, Key{Public: leaf.PublicKey, Certificate: leaf})
		case c.lenient:
			c.skipped = append(c.skipped, fmt.Errorf("the certificate %.200q: %w", SignerName(leaf), err))
		default:
			return nil, err
		}
	}
	found = append(found, c.public...)
	if len(found) == 0 && len(c.skipped) == 0 {
		for _, key := range c.private {
			found = append(found, key.Key)
		}
	}
	if len(found) == 0 {
		return nil, c.firstSkipped(errors.New(
			"this is an encrypted private key, where a public key or certificate is needed; give that instead"))
	}
	return found, nil
}

// mayHaveIssuedSkipped keeps a CA from becoming the sender's key when the sender's own
// certificate is skipped.
func (c *contents) mayHaveIssuedSkipped(cert *x509.Certificate) bool {
	return (cert.IsCA || cert.Version < 3) && slices.ContainsFunc(c.skippedIssuers, func(issuer []byte) bool {
		return issuer == nil || pki.SameName(issuer, cert.RawSubject) || cert.KeyUsage&x509.KeyUsageCertSign != 0
	})
}
