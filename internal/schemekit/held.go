package schemekit

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	"example.com/sealgate/internal/platform/hsm"
	"example.com/sealgate/internal/platform/pki"
	"example.com/sealgate/keys"
)

// A Role is what a key, a certificate or a CRL is held for. Its text is in metrics and in JSON.
type Role string

// The roles.
const (
	// RoleVerifying is a sender's key or secret.
	RoleVerifying Role = "verifying"
	RoleSigning   Role = "signing"
	// RoleEncryption is either end's key, for a scheme that encrypts.
	RoleEncryption Role = "encryption"
	// RoleAuth is the key that gets us an access token.
	RoleAuth      Role = "auth"
	RoleTrust     Role = "trust"
	RoleCRL       Role = "crl"
	RoleTLSServer Role = "tls_server"
	RoleTLSClient Role = "tls_client"
	// RoleTLSCA is a CA of the other end of a connection.
	RoleTLSCA Role = "tls_ca"
)

// Held is one key, secret, certificate or CRL that options name. Warnings of expiry, metrics, keys
// list and the console all work from these.
type Held struct {
	Role Role
	// File is a file or a URL, as the options write it.
	File string
	// ID is the sender. It is empty for a key that answers for any, and in the other roles.
	ID string
	// One of Public, Secret and CRL is set. The first two are the very values that a verifier gets.
	Public crypto.PublicKey
	Secret keys.Secret
	CRL    *pki.CRL
	// Certificate is the one that Public came in, if any.
	Certificate *x509.Certificate
	// Carried says that a message may bring its own copy of the key, in a certificate.
	Carried bool
}

// Name is what the log's key and the metrics call a key: its fingerprint, or a secret's file.
func (h Held) Name() string {
	if !h.Secret.IsZero() {
		return h.File
	}
	return keys.Fingerprint(h.Public)
}

// Type is "secret", "CRL", or a key's kind and size.
func (h Held) Type() string {
	switch {
	case h.CRL != nil:
		return "CRL"
	case !h.Secret.IsZero():
		return "secret"
	case keys.Fingerprint(h.Public) == "":
		return "unsupported key"
	}
	return keys.Describe(h.Public)
}

// Subject is a certificate's subject or a CRL's issuer, or else "".
func (h Held) Subject() string {
	switch {
	case h.CRL != nil:
		return crlIssuer(h.CRL)
	case h.Certificate != nil:
		return keys.SignerName(h.Certificate)
	}
	return ""
}

// Expires is the end of a certificate or a CRL, or else zero.
func (h Held) Expires() time.Time {
	switch {
	case h.CRL != nil:
		return h.CRL.NextUpdate
	case h.Certificate != nil:
		return h.Certificate.NotAfter
	}
	return time.Time{}
}

// HeldKey describes a public key of a file or a URL.
func HeldKey(role Role, file string, key keys.Key) Held {
	return Held{Role: role, File: file, ID: key.ID, Public: key.Public, Certificate: key.Certificate}
}

// Holdings are what one file or folder holds in one role. Each use of it gives the same pointer.
type Holdings struct{ All []Held }

// hold tells [Env.Holding] of what list gives, which is called once for each role and name. The
// name is each one's File, unless it has another.
func (e *Env) hold(role Role, name string, list func(add func(Held))) {
	if e.Holding == nil {
		return
	}
	_, _ = Once(e, "held for "+string(role), name, func() (bool, error) {
		holdings := new(Holdings)
		list(func(h Held) {
			h.Role, h.File = role, hsm.HidePIN(cmp.Or(h.File, name))
			holdings.All = append(holdings.All, h)
		})
		e.tell(holdings)
		return true, nil
	})
}

func (e *Env) tell(holdings *Holdings) {
	if e.Holding != nil {
		e.told = append(e.told, holdings)
		e.Holding(holdings)
	}
}

func (e *Env) holdCertificates(role Role, file string, certificates []*x509.Certificate) {
	e.hold(role, "certificates in "+file, func(add func(Held)) {
		for _, c := range certificates {
			add(Held{File: file, Public: c.PublicKey, Certificate: c})
		}
	})
}

// SignerCertificates loads a file of signers' certificates, with any of their issuers'.
func (e *Env) SignerCertificates(file string) ([]*x509.Certificate, error) {
	certificates, err := e.certificates(file)
	e.hold(RoleVerifying, "certificates in "+file, func(add func(Held)) {
		for _, c := range certificates {
			if !c.IsCA && keys.Fingerprint(c.PublicKey) != "" {
				add(Held{File: file, ID: keys.SignerName(c), Public: c.PublicKey, Certificate: c, Carried: true})
			}
		}
	})
	isSigner := func(c *x509.Certificate) bool { return !c.IsCA }
	e.hold(RoleTrust, "issuers in "+file, func(add func(Held)) {
		for _, c := range slices.DeleteFunc(slices.Clone(certificates), isSigner) {
			add(Held{File: file, Public: c.PublicKey, Certificate: c})
		}
	})
	return certificates, err
}

func (e *Env) certificates(file string) ([]*x509.Certificate, error) {
	return Load(e, "certificates", file, func() ([]*x509.Certificate, error) {
		return e.Loader().Certificates(e.Path(file))
	})
}
