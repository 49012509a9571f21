package keys

import (
	"crypto/x509"
	"errors"
	"fmt"

	"example.com/sealgate/internal/platform/keydir"
)

// A Loader reads files that hold many keys or certificates, where one that cannot be used
// should not spoil the others. A file that is cut short, or has nothing usable, is still an error.
type Loader struct {
	// Skipped is told of each entry that is left out, with the file's name and the reason. If it
	// is nil, such an entry is an error.
	Skipped func(why error)
}

// loadEntries reads a file, and returns what take finds in its contents.
func loadEntries[T any](l Loader, path string, limit int, take func(*contents) ([]T, error)) ([]T, error) {
	c := &contents{lenient: l.Skipped != nil}
	found, err := loadUpTo(path, limit, func(data []byte) ([]T, error) {
		if err := c.readOpen(data); err != nil {
			return nil, err
		}
		return take(c)
	})
	if err != nil {
		return nil, err
	}
	for _, why := range c.skipped {
		l.Skipped(fmt.Errorf("%s: skipped %w", path, why))
	}
	return found, nil
}

// Certificates is [LoadCertificates] with no passphrase, for a file of trusted certificates.
func (l Loader) Certificates(path string) ([]*x509.Certificate, error) {
	return loadEntries(l, path, maxTrustFileSize, (*contents).allCertificates)
}

// Entries lists a file's content, for showing: its certificates and public keys, and the public halves
// of its private keys. It reports a private key that is encrypted as skipped.
func (l Loader) Entries(data []byte) (public, private []Key, _ error) {
	c := &contents{lenient: l.Skipped != nil}
	if err := c.readOpen(data); err != nil {
		return nil, nil, err
	}
	for _, cert := range c.certificates {
		public = append(public, Key{Public: cert.PublicKey, Certificate: cert})
	}
	public = append(public, c.public...)
	for _, key := range c.private {
		private = append(private, key.Key)
	}
	if c.locked != nil {
		c.skipped = append(c.skipped, errors.New("an encrypted private key, which cannot be shown"))
	}
	if len(c.skipped) > 0 && (len(public)+len(private) == 0 || !c.lenient) {
		return nil, nil, c.skipped[0]
	}
	for _, why := range c.skipped {
		l.Skipped(fmt.Errorf("skipped %w", why))
	}
	return public, private, nil
}

// Public is [LoadPublic].
func (l Loader) Public(path string) (*Set, error) {
	found, err := loadEntries(l, path, maxFileSize, (*contents).publicKeys)
	if err != nil {
		return nil, err
	}
	return NewSet(found...), nil
}

// sender reads one file of a key folder. Its keys have the file's name, less the extension, as their ID.
func (l Loader) sender(path string) ([]Key, error) {
	found, err := loadEntries(l, path, maxFileSize, (*contents).senderKeys)
	for i := range found {
		found[i].ID = keydir.Sender(path)
	}
	return found, err
}

func (l Loader) report(reasons ...error) {
	if l.Skipped != nil {
		for _, why := range reasons {
			l.Skipped(why)
		}
	}
}
