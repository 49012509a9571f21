package cli

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/platform/memo"
	"example.com/sealgate/internal/platform/pki"
	"example.com/sealgate/internal/platform/textfile"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// messageStart matches the start of a message, which may have PEM in a header or in its body.
var messageStart = memo.Regexp(`^[{\[<]|\bcurl\b|HTTP/\d`)

// looksLikeKeyFile tells a file of certificates, CRLs or keys from a message.
func looksLikeKeyFile(data []byte) bool {
	text, _ := textfile.Decode(data)
	if before, _, isPEM := bytes.Cut(text, []byte("-----BEGIN")); isPEM {
		before = bytes.TrimSpace(before)
		if !messageStart().Match(before) {
			return true
		}
	}
	// No message starts with the byte of a SEQUENCE. Base64 and JSON are told by reading them.
	if bytes.HasPrefix(data, []byte{0x30}) {
		return true
	}
	_, _, err := keys.Loader{Skipped: func(error) {}}.Entries(data)
	return err == nil &&
		(bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) || !bytes.Contains(text, []byte("-----BEGIN")))
}

// keyFile describes each certificate, key and CRL of a file.
func (i *inspectCommand) keyFile(c *console, data []byte) error {
	lists, listErr := pki.SplitCRLs(data)
	public, private, err := keys.Loader{Skipped: func(why error) { c.warn(why.Error()) }}.Entries(data)
	if bytes.Contains(data, []byte("X509 CRL-----")) && listErr != nil {
		err, lists = listErr, nil
	}
	if err != nil && lists == nil {
		return sealgate.Malformed.Errorf("%w", err)
	}
	for n, entry := range slices.Concat(public, private) {
		kind, fields := describeEntry(entry, n >= len(public))
		if err := i.print(c, inspection{Kind: kind}, fields); err != nil {
			return err
		}
	}
	for _, der := range lists {
		list, err := pki.ParseCRL(der)
		if err != nil {
			return sealgate.Malformed.Errorf("%w", err)
		}
		if err := i.print(c, inspection{Kind: "CRL"}, describeList(list)); err != nil {
			return err
		}
	}
	return nil
}

// A fieldList leaves out a field with no value.
type fieldList []schemekit.Field

func (f *fieldList) add(name string, values ...string) {
	if value := strings.Join(values, ", "); value != "" {
		*f = append(*f, schemekit.Field{Name: name, Value: value})
	}
}

func describeEntry(entry keys.Key, isPrivate bool) (kind string, fields fieldList) {
	kind = "public key"
	if entry.Certificate != nil {
		kind, fields = "certificate", describeCertificate(entry.Certificate)
	}
	if isPrivate {
		kind = "private key"
	}
	fields.add("key", keys.Describe(entry.Public))
	fields.add("key fingerprint", keys.Fingerprint(entry.Public))
	fields.add("kid", entry.ID)
	fields.add("alg", entry.Algorithm)
	fields.add("use", entry.Use)
	return kind, fields
}

var keyUsages = []string{
	"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement", "keyCertSign",
	"cRLSign", "encipherOnly", "decipherOnly",
}

func describeCertificate(cert *x509.Certificate) (fields fieldList) {
	fields.add("subject", keys.SignerName(cert))
	fields.add("issuer", keys.IssuerName(cert))
	fields.add("serial", fmt.Sprintf("%X", cert.SerialNumber))
	fields.add("valid", formatTime(cert.NotBefore.UTC())+" to "+formatTime(cert.NotAfter.UTC()))
	fields.add("CA", strconv.FormatBool(cert.IsCA))
	var usages []string
	for bit, name := range keyUsages {
		if cert.KeyUsage&(1<<bit) != 0 {
			usages = append(usages, name)
		}
	}
	for _, usage := range cert.ExtKeyUsage {
		usages = append(usages, usage.String())
	}
	for _, usage := range cert.UnknownExtKeyUsage {
		usages = append(usages, usage.String())
	}
	fields.add("usage", usages...)
	fields.add("hosts", cert.DNSNames...)
	psd2, err := keys.ReadPSD2(cert)
	if err != nil {
		psd2.Roles = []string{err.Error()}
	}
	fields.add("organisation", psd2.OrganisationID)
	fields.add("roles", psd2.Roles...)
	fields.add("authority", slices.DeleteFunc([]string{psd2.AuthorityID, psd2.AuthorityName}, isEmpty)...)
	sources := pki.SourcesOf(cert)
	fields.add("OCSP", sources.Responders...)
	fields.add("CRL", sources.Lists...)
	fields.add("SHA-256", fmt.Sprintf("%x", sha256.Sum256(cert.Raw)))
	return fields
}

func isEmpty(text string) bool { return text == "" }

func describeList(list *pki.CRL) (fields fieldList) {
	fields.add("issuer", keys.SignerName(&x509.Certificate{Subject: pki.DecodeName(list.RawIssuer)}))
	fields.add("this update", formatTime(list.ThisUpdate.UTC()))
	fields.add("next update", formatTime(list.NextUpdate.UTC()))
	if list.Number != nil {
		fields.add("number", list.Number.String())
	}
	fields.add("authority key id", fmt.Sprintf("%X", list.AuthorityKeyID))
	if err := list.Check(); err != nil {
		fields.add("unusable", err.Error())
	} else {
		fields.add("entries", strconv.Itoa(list.Len()))
	}
	fields.add("SHA-256", fmt.Sprintf("%x", sha256.Sum256(list.Raw)))
	return fields
}
