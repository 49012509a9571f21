package psd2

import (
	"cmp"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"example.com/sealgate"
	"example.com/sealgate/internal/digest"
	"example.com/sealgate/internal/jws"
	"example.com/sealgate/internal/sigalg"
	"example.com/sealgate/keys"
)

// SignerConfig configures a [Signer]. Only Key and Chain are required.
type SignerConfig struct {
	// Key is the private key of the provider's seal certificate.
	Key crypto.Signer
	// Chain holds that certificate, and any that lead from it to a CA, in any order.
	Chain []*x509.Certificate
	// Version is Version13 by default.
	Version Version
	// Algorithm is a JOSE name, or for version 1.3 the bank's spelling, which is then
	// sent: rsa-sha256, rsa-sha512, ecdsa-sha256, SHA256withRSA and so on. By default the
	// key decides, and RSA signs with PKCS#1 v1.5 and SHA-256.
	Algorithm string
	// ID replaces the keyId of version 1.3, which is SN=hex,CA=issuer by default.
	ID string
	// Components replaces the default list of headers, in the order given. Each is signed
	// when a message has it. It must hold digest, and may hold (request-target).
	Components []string
	// Headers names further headers to sign when a message has them.
	Headers []string
	// Digest is SHA-256, the default, or SHA-512. It is sent in the case given.
	Digest          string
	CertificateForm CertificateForm
	// Now gives sigT, and a Date that is to be signed. If it is nil, time.Now is used.
	Now func() time.Time
}

// defaults2 adds what Open Banking Europe's profile recommends, and the header that
// declares a signed body.
var defaults2 = slices.Concat([]string{requestTarget, "content-type", "content-encoding", "body-sig-profile", "consent-id"}, mandatory)

// A Signer signs requests and responses. It implements [sealgate.Signer].
type Signer struct {
	config    SignerConfig
	algorithm sigalg.Algorithm
	digest    digest.Algorithm
	names     []string
}

// NewSigner checks the configuration and returns its signer.
func NewSigner(config SignerConfig) (s *Signer, err error) {
	if config.Key == nil || len(config.Chain) == 0 || slices.Contains(config.Chain, nil) {
		return nil, errors.New("psd2: a signer needs a Key and its Chain")
	}
	if config.Chain, err = keys.ChainFor(config.Key.Public(), config.Chain); err != nil {
		return nil, err
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	config.Version, config.Digest = cmp.Or(config.Version, Version13), cmp.Or(config.Digest, "SHA-256")
	config.CertificateForm = cmp.Or(config.CertificateForm, DER)
	s = &Signer{config: config}
	if s.digest, err = digest.Choose(config.Digest); err != nil {
		return nil, err
	}
	setUp := s.setUp13
	if config.Version == Version2 {
		setUp = s.setUp2
	}
	if err := cmp.Or(config.Version.check(), setUp(), s.chooseNames()); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Signer) setUp13() (err error) {
	c := &s.config
	if c.CertificateForm != DER && c.CertificateForm != PEM && c.CertificateForm != Base64PEM {
		return fmt.Errorf("version 1.3 sends the certificate as %s, %s or %s, not %q", DER, PEM, Base64PEM, c.CertificateForm)
	}
	named, ok := findSpelling(c.Algorithm)
	if c.Algorithm != "" && !ok {
		return fmt.Errorf("the algorithm %q is not rsa-sha256, rsa-sha512 or ecdsa-sha256, or their Java names such as SHA256withRSA", c.Algorithm)
	}
	if s.algorithm, err = (sigalg.Set{sigalg.RS256, sigalg.RS512, sigalg.ES256}).Choose(c.Key.Public(), named.Name); err != nil {
		return err
	}
	if !ok {
		named, _ = findSpelling(s.algorithm.Name)
	}
	c.Algorithm = named.name
	if c.ID == "" {
		c.ID, err = keyIDOf(c.Chain[0])
	} else if !httpguts.ValidHeaderFieldValue(c.ID) || strings.Contains(c.ID, `"`) || strings.HasSuffix(c.ID, `\`) {
		err = fmt.Errorf("the id %q cannot be sent between quotes in a header", c.ID)
	}
	return err
}

func (s *Signer) setUp2() (err error) {
	c := &s.config
	switch {
	case c.CertificateForm != DER && c.CertificateForm != Thumbprint:
		return fmt.Errorf("version 2 sends the certificate as %s or %s, not %q", DER, Thumbprint, c.CertificateForm)
	case c.ID != "":
		return errors.New("version 2 has no keyId; leave the id out")
	}
	s.algorithm, err = sigalg.All.Choose(c.Key.Public(), c.Algorithm)
	return err
}

func (s *Signer) chooseNames() error {
	listed, err := configuredNames(s.config.Components)
	if err != nil {
		return err
	}
	further, err := configuredNames(s.config.Headers)
	if err != nil {
		return err
	}
	if len(listed) == 0 {
		listed = map[Version][]string{Version13: mandatory, Version2: defaults2}[s.config.Version]
	}
	for _, name := range slices.Concat(listed, further) {
		if strings.EqualFold(name, signatureKey) || name == jws.DetachedField {
			return fmt.Errorf("%s cannot be signed, since it holds the signature", name)
		}
		if !lists(s.names, name) {
			s.names = append(s.names, name)
		}
	}
	if !lists(s.names, "digest") {
		return errors.New("the components must include digest, or the body is not signed")
	}
	return checkNames(s.names)
}

// Sign sets Digest and the signature, in place of any earlier ones. It adds an
// X-Request-ID, which for a response is its request's, and a Date if that is to be signed.
func (s *Signer) Sign(_ context.Context, m *sealgate.Message) (*sealgate.Message, error) {
	if err := requireHead(m); err != nil {
		return nil, err
	}
	if s.config.Version == Version13 && m.Header[rfc9421Key] != nil {
		return nil, sealgate.Unsupported.Errorf("the message is signed by RFC 9421, whose %s header version 1.3 would replace; use version 2, or remove %s", signatureKey, rfc9421Key)
	}
	signed := s.complete(m)
	names := slices.DeleteFunc(slices.Clone(s.names), func(name string) bool { return !has(signed, name) })
	lines, err := signingString(signed, names, style{})
	if err != nil {
		return nil, err
	}
	if lists(names, "date") {
		if _, err := parseDate(signed); err != nil {
			return nil, err
		}
	}
	key, sign := signatureKey, s.sign13
	if s.config.Version == Version2 {
		key, sign = jws.DetachedKey, s.sign2
	}
	text, err := sign(names, lines)
	if err != nil {
		return nil, err
	}
	signed.Header.Set(key, text)
	return signed, nil
}

// complete returns a clone of m with every header but the signature.
func (s *Signer) complete(m *sealgate.Message) *sealgate.Message {
	signed := m.Clone()
	header := signed.Header
	header.Del(jws.DetachedKey)
	header.Del(certificateKey)
	if header[rfc9421Key] == nil {
		header.Del(signatureKey)
	}
	_, sum, _ := strings.Cut(digest.Legacy.Value(s.digest, m.Body), "=")
	header.Set(string(digest.Legacy), s.config.Digest+"="+sum)
	switch {
	case header.Get(requestIDKey) != "":
	case m.IsRequest():
		header.Set(requestIDKey, newUUID())
	case m.Request != nil && m.Request.Header[requestIDKey] != nil:
		header.Set(requestIDKey, m.Request.Header.Get(requestIDKey))
	}
	if lists(s.names, "date") && header.Get("Date") == "" {
		header.Set("Date", s.config.Now().UTC().Format(http.TimeFormat))
	}
	if s.config.Version == Version13 {
		header.Set(certificateKey, s.config.CertificateForm.headerValue(s.config.Chain[0]))
	}
	return signed
}

// newUUID returns a random UUID (RFC 9562 section 5.4).
func newUUID() string {
	var b [16]byte
	_, _ = rand.Read(b[:]) // never fails
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

// sign13 leaves an ECDSA value in DER, as Java and OpenSSL expect it.
func (s *Signer) sign13(names []string, lines []byte) (string, error) {
	value, err := s.config.Key.Sign(rand.Reader, s.algorithm.Prepare(sigalg.Bytes(lines)), s.algorithm.SignerOpts())
	if err != nil {
		return "", fmt.Errorf("signing with %s: %w", s.config.Algorithm, err)
	}
	return `keyId="` + s.config.ID + `",algorithm="` + s.config.Algorithm + `",headers="` + strings.Join(names, " ") +
		`",signature="` + base64.StdEncoding.EncodeToString(value) + `"`, nil
}

func (s *Signer) sign2(names []string, lines []byte) (string, error) {
	protected, err := s.protectedHeader(names)
	if err != nil {
		return "", err
	}
	return jws.SignDetached(s.algorithm, s.config.Key, jws.Input{Protected: protected, Payload: lines, Unencoded: true})
}
