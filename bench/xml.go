//go:build linux

package main

import (
	"crypto/x509"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/testkit/pain"
	"example.com/sealgate/keys"
)

func benchXAdES(w *workshop) {
	const command, xmlsec, jdk = "sealgate verify, whole process", "xmlsec1, whole process", "warm JDK"
	w.run("javac", "-d", ".", filepath.Join(w.root, "testdata", "peers", "XmlSignatures.java"))
	verify := []string{"verify", "xades", "--trust", "ca.pem", "signed.xml"}
	xmlsecVerify := []string{"--verify", "--trusted-pem", "ca.pem"}
	for _, element := range []string{"Object", "Manifest", "SignedProperties"} {
		xmlsecVerify = append(xmlsecVerify, "--id-attr:Id", element)
	}
	xmlsecVerify = append(xmlsecVerify, "signed.xml")

	for _, megabytes := range []int{1, 10} {
		payment := pain.Generate(megabytes * 1e6)
		canonical := w.signer("scheme: xades, key: customer.key, cert: customer.pem")(&sealgate.Message{Body: payment})
		m := withOtherQuotes(canonical)
		w.write("signed.xml", m.Body)
		r := compare(fmt.Sprintf("XAdES verify, %d MB pain.001", megabytes),
			w.verifying(ours, "scheme: xades, trust: ca.pem", m),
			w.verifying(ours+", payload already canonical", "scheme: xades, trust: ca.pem", canonical),
			contender{name: jdk, sample: w.sampleJDK},
			w.wholeProcess(command, "./sealgate", verify...),
			w.wholeProcess(xmlsec, "xmlsec1", xmlsecVerify...),
			w.goxmldsig(payment))
		r.outruns(command, xmlsec, 5)
		r.outruns(ours, jdk, 1)
		peak, allowed := w.peakMegabytes("./sealgate", verify...), 4*float64(len(m.Body))/1e6+30
		target(peak < allowed, "peak memory is %.0f MB, and xmlsec1's %.0f; under %.0f",
			peak, w.peakMegabytes("xmlsec1", xmlsecVerify...), allowed)
	}
}

// sampleJDK counts only the verifying thread, so the JDK's garbage collection is free.
func (w *workshop) sampleJDK() time.Duration {
	var runs []time.Duration
	for line := range strings.FieldsSeq(w.run("java", "-cp", ".", "XmlSignatures", "--time", "9", "signed.xml")) {
		runs = append(runs, time.Duration(must(strconv.Atoi(line))))
	}
	return median(runs)
}

// goxmldsig cannot read a Berlin Group envelope, so it verifies an enveloped signature of
// its own over the same payment file.
func (w *workshop) goxmldsig(payment []byte) contender {
	parse := func(data []byte) *etree.Document {
		document := etree.NewDocument()
		check(document.ReadFromBytes(data))
		return document
	}
	certificate := must(keys.LoadCertificates(w.path("customer.pem"), keys.Secret{}))[0]
	signing := must(dsig.NewSigningContext(w.goKey("customer.key"), [][]byte{certificate.Raw}))
	signed := must(etree.NewDocumentWithRoot(must(signing.SignEnveloped(parse(payment).Root()))).WriteToBytes())
	validation := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{
		Roots: []*x509.Certificate{certificate},
	})
	verify := func() error {
		_, err := validation.Validate(parse(signed).Root())
		return err
	}
	name := "goxmldsig"
	if verify() != nil {
		name += ", which fails on it"
	}
	return inProcess(name, func() { _ = verify() })
}
