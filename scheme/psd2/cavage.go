package psd2

import (
	"crypto/ecdsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"fmt"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/memo"
	"example.com/sealgate/internal/sigalg"
)

// A spelling is one of the banks' names for an algorithm of version 1.3.
type spelling struct {
	name string
	sigalg.Algorithm
}

// spellings has the draft's own name first for each algorithm.
var spellings = []spelling{
	{"rsa-sha256", sigalg.RS256}, {"SHA256withRSA", sigalg.RS256},
	{"rsa-sha512", sigalg.RS512}, {"SHA512withRSA", sigalg.RS512},
	{"ecdsa-sha256", sigalg.ES256}, {"SHA256withECDSA", sigalg.ES256},
}

func findSpelling(name string) (spelling, bool) {
	for _, s := range spellings {
		if strings.EqualFold(s.name, name) || strings.EqualFold(s.Name, name) {
			return s, true
		}
	}
	return spelling{}, false
}

// parameter matches one parameter and its comma. A keyId holds commas, and backslashes too.
var parameter = memo.Regexp(`^[ \t]*([A-Za-z]+)[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"|([0-9]+))[ \t]*(?:,|$)`)

// parseCavage is sections 2.1 and 4.1 of the draft.
func parseCavage(text string) (*signature, error) {
	found := map[string]string{}
	for rest := strings.TrimPrefix(text, "Signature "); rest != ""; {
		match := parameter().FindStringSubmatch(rest)
		if match == nil {
			return nil, sealgate.Malformed.Errorf(`%s must have the form keyId="…",algorithm="…",headers="…",signature="…"`, signatureKey)
		}
		key := strings.ToLower(match[1])
		if _, repeated := found[key]; repeated {
			return nil, sealgate.Malformed.Errorf("%s has the parameter %.32q twice", signatureKey, match[1])
		}
		found[key], rest = match[2], rest[len(match[0]):]
	}
	for _, key := range []string{"keyId", "algorithm", "headers", "signature"} {
		if found[strings.ToLower(key)] == "" {
			return nil, sealgate.Malformed.Errorf("%s has no %s", signatureKey, key)
		}
	}
	named, ok := findSpelling(found["algorithm"])
	if !ok {
		return nil, sealgate.Unsupported.Errorf("the algorithm %.32q is not accepted; use rsa-sha256, rsa-sha512 or ecdsa-sha256", found["algorithm"])
	}
	value, err := base64.StdEncoding.DecodeString(found["signature"])
	if err != nil {
		return nil, sealgate.Malformed.Errorf("the signature is not base64")
	}
	return &signature{
		version: Version13, algorithm: named.Algorithm, spelling: found["algorithm"],
		names: strings.Fields(found["headers"]), value: value, keyID: found["keyid"],
	}, nil
}

// valueFor returns the value as package sigalg takes it. The draft leaves ECDSA's form
// open, so version 1.3 takes DER as well.
func (s *signature) valueFor(leaf *x509.Certificate) []byte {
	if key, ok := leaf.PublicKey.(*ecdsa.PublicKey); ok && s.version == Version13 {
		if raw, err := sigalg.RawECDSA(key, s.value); err == nil {
			return raw
		}
	}
	return s.value
}

// keyIDOf writes SN=hex,CA=issuer, with the issuer as in RFC 2253 and then
// percent-encoded where a quoted header value needs it.
func keyIDOf(cert *x509.Certificate) (string, error) {
	var issuer pkix.RDNSequence
	if _, err := asn1.Unmarshal(cert.RawIssuer, &issuer); err != nil {
		return "", fmt.Errorf("the certificate's issuer cannot be read: %w", err)
	}
	id := fmt.Appendf(nil, "SN=%X,CA=", cert.SerialNumber)
	for _, c := range []byte(issuer.String()) {
		if c <= ' ' || c > '~' || c == '"' || c == '%' {
			id = fmt.Appendf(id, "%%%02X", c)
		} else {
			id = append(id, c)
		}
	}
	return string(id), nil
}

// keyIDNames reports whether a keyId gives cert's serial number, in hexadecimal or
// decimal. Its issuer is not compared: banks write that in many ways, it is not signed,
// and trust rests on the certificate itself.
func keyIDNames(keyID string, cert *x509.Certificate) bool {
	serial, _, _ := strings.Cut(strings.ToLower(keyID), ",")
	serial = strings.TrimPrefix(strings.NewReplacer(" ", "", ":", "").Replace(serial), "sn=")
	serial = strings.TrimLeft(strings.TrimPrefix(serial, "0x"), "0")
	return serial == strings.TrimLeft(cert.SerialNumber.Text(16), "0") || serial == cert.SerialNumber.Text(10)
}
