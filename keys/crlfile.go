package keys

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"os"
	"slices"

	"example.com/sealgate/internal/platform/hsm"
	"example.com/sealgate/internal/platform/pki"
)

// LoadCRLs reads the revocation lists in a file, as [ParseCRLs] does.
func LoadCRLs(path string) ([]*x509.RevocationList, error) {
	if err := hsm.CheckNotURI(path); err != nil {
		return nil, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	lists, err := ParseCRLs(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return lists, nil
}

// ParseCRLs reads one revocation list in DER, or one or more in PEM. It checks no
// signature. It decodes every entry, so for a large list use [ParseValidationData].
func ParseCRLs(data []byte) ([]*x509.RevocationList, error) {
	encoded, err := pki.SplitCRLs(data)
	if err != nil {
		return nil, err
	}
	var lists []*x509.RevocationList
	for _, der := range encoded {
		list, err := parseCRL(der)
		if err != nil {
			return nil, fmt.Errorf("this is not a CRL in PEM or DER (%w)", err)
		}
		lists = append(lists, list)
	}
	return lists, nil
}

// parseCRL also reads version 1, as RFC 5280 section 5 requires and package x509 does
// not. Version 1 differs only in having no version field, so a copy is parsed with one added.
func parseCRL(der []byte) (*x509.RevocationList, error) {
	var parts struct{ Signed, Algorithm, Signature asn1.RawValue }
	version2 := []byte{asn1.TagInteger, 1, 1}
	if _, err := asn1.Unmarshal(der, &parts); err != nil || bytes.HasPrefix(parts.Signed.Bytes, version2[:1]) {
		return x509.ParseRevocationList(der)
	}
	signed := parts.Signed.FullBytes
	parts.Signed.FullBytes, parts.Signed.Bytes = nil, slices.Concat(version2, parts.Signed.Bytes)
	withVersion, err := asn1.Marshal(parts)
	if err != nil {
		return nil, err
	}
	list, err := x509.ParseRevocationList(withVersion)
	if err == nil {
		list.Raw, list.RawTBSRevocationList = der, signed
	}
	return list, err
}
