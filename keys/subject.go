package keys

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

const organisationIdentifier = "2.5.4.97"

// attributeNames are in the order in which a name is written.
var attributeNames = [][2]string{
	{"2.5.4.5", "SERIALNUMBER"}, {"2.5.4.3", "CN"}, {"2.5.4.11", "OU"}, {"2.5.4.10", "O"}, {"2.5.4.17", "POSTALCODE"},
	{"2.5.4.9", "STREET"}, {"2.5.4.7", "L"}, {"2.5.4.8", "ST"}, {"2.5.4.6", "C"},
	{organisationIdentifier, "organizationIdentifier"}, {"2.5.4.42", "givenName"}, {"2.5.4.4", "surname"},
	{"2.5.4.65", "pseudonym"}, {"2.5.4.12", "title"}, {"1.2.840.113549.1.9.1", "emailAddress"},
	{"0.9.2342.19200300.100.1.1", "UID"}, {"0.9.2342.19200300.100.1.25", "DC"},
}

// SignerName names the holder of a certificate by its subject, as in
// "CN=Pay Ltd,C=DE,organizationIdentifier=PSDDE-BAFIN-1". Every attribute is written,
// escaped as in RFC 4514, so one subject cannot pass for another. The attributes' order
// and string types in the certificate do not matter, so a renewal keeps the name.
func SignerName(cert *x509.Certificate) string { return writeName(cert.Subject) }

// IssuerName names a certificate's issuer as [SignerName] would.
func IssuerName(cert *x509.Certificate) string { return writeName(cert.Issuer) }

func writeName(name pkix.Name) string {
	type attribute struct {
		rank        int
		label, text string
	}
	var attributes []attribute
	for _, a := range slices.Backward(name.Names) {
		oid := a.Type.String()
		next := attribute{len(attributeNames), oid, attributeText(a)}
		if i := slices.IndexFunc(attributeNames, func(known [2]string) bool { return known[0] == oid }); i >= 0 {
			next.rank, next.label = i, attributeNames[i][1]
		}
		attributes = append(attributes, next)
	}
	slices.SortStableFunc(attributes, func(a, b attribute) int {
		if a.rank != b.rank {
			return a.rank - b.rank
		}
		return strings.Compare(a.label, b.label)
	})
	parts := make([]string, len(attributes))
	for i, a := range attributes {
		parts[i] = a.label + "=" + a.text
	}
	return strings.Join(parts, ",")
}

// attributeText is RFC 4514 section 2.4. It also escapes what a reader would not see.
func attributeText(a pkix.AttributeTypeAndValue) string {
	value, ok := a.Value.(string)
	if !ok {
		der, _ := asn1.Marshal(a.Value) // it was read from DER
		return fmt.Sprintf("#%x", der)
	}
	var text strings.Builder
	for i, r := range value {
		switch {
		case strings.ContainsRune(`,+"\<>;`, r), i == 0 && (r == '#' || r == ' '), i == len(value)-1 && r == ' ':
			text.WriteByte('\\')
			text.WriteRune(r)
		case !unicode.IsPrint(r):
			for _, b := range []byte(string(r)) {
				fmt.Fprintf(&text, `\%02X`, b)
			}
		default:
			text.WriteRune(r)
		}
	}
	return text.String()
}
