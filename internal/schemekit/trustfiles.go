package schemekit

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"os"
	"slices"

	"example.com/sealgate/internal/platform/hsm"
	"example.com/sealgate/internal/platform/pki"
	"example.com/sealgate/keys"
)

// loadCAs reads trust files. It skips, with a warning, a certificate whose key may sign nothing.
func loadCAs(env *Env, files []string) (all []*x509.Certificate, _ error) {
	for _, file := range files {
		usable, err := Load(env, "trust file", file, func() ([]*x509.Certificate, error) {
			return loadTrustFile(env, env.Path(file))
		})
		if err != nil {
			return nil, err
		}
		env.holdCertificates(RoleTrust, file, usable)
		all = append(all, usable...)
	}
	return all, nil
}

func loadTrustFile(env *Env, path string) ([]*x509.Certificate, error) {
	all, err := env.Loader().Certificates(path)
	if err != nil {
		return nil, err
	}
	isUnusable := func(cert *x509.Certificate) bool { return pki.CheckKey(cert) != nil }
	usable := slices.DeleteFunc(slices.Clone(all), isUnusable)
	for _, cert := range all {
		switch err := pki.CheckKey(cert); {
		case err != nil && len(usable) == 0:
			return nil, fmt.Errorf("%s: the certificate %.200q cannot be used: %w", path, keys.SignerName(cert), err)
		case err != nil:
			env.Warnf("%s: skipped the certificate %.200q: %v", path, keys.SignerName(cert), err)
		}
	}
	return usable, nil
}

// A loadedList is one CRL of a file. Its two forms share one copy of its bytes.
type loadedList struct {
	data *keys.ValidationData
	head *pki.CRL
}

func loadLists(env *Env, file string) ([]loadedList, error) {
	lists, err := Load(env, "crl", file, func() (lists []loadedList, _ error) {
		if hsm.IsURI(file) || hsm.HidePIN(file) != file { // no error may show the PIN
			return nil, fmt.Errorf("%s takes a file; a pkcs11: URI can name only a key that signs", env.Option("crl"))
		}
		path := env.Path(file)
		content, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		encoded, err := pki.SplitCRLs(content)
		for i := 0; err == nil && i < len(encoded); i++ {
			var list loadedList
			if list.head, err = pki.ParseCRL(encoded[i]); err == nil {
				list.data, err = keys.ParseValidationData(encoded[i])
			}
			lists = append(lists, list)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return lists, nil
	})
	if err != nil {
		return nil, err
	}
	env.hold(RoleCRL, file, func(add func(Held)) {
		for _, list := range lists {
			add(Held{CRL: list.head})
		}
	})
	return lists, nil
}

// warnOfStrayLists reports a CRL in a trust file, and each CRL that no certificate of the trust
// files has signed. The second may still be right, for an issuing CA that comes in the messages.
func (o *TrustedCAs) warnOfStrayLists(env *Env, trustFiles []string) error {
	cas, err := loadCAs(env, trustFiles)
	if err != nil {
		return err
	}
	for _, file := range trustFiles {
		// OpenSSL takes CRLs from its CA file, so an operator may have put one there.
		hasList, _ := Once(env, "crl among CAs", file, func() (bool, error) {
			content, err := os.ReadFile(env.Path(file))
			return bytes.Contains(content, []byte("BEGIN X509 CRL")), err
		})
		if hasList && !slices.Contains(o.CRL, file) {
			env.Warnf("%s: skipped a CRL, which counts only if %s names the file too",
				env.Path(file), env.Option("crl"))
		}
	}
	for _, file := range o.CRL {
		lists, err := loadLists(env, file)
		if err != nil {
			return err
		}
		for _, list := range lists {
			issuer := crlIssuer(list.head)
			if !slices.ContainsFunc(cas, func(ca *x509.Certificate) bool {
				return (pki.SameName(ca.RawSubject, list.head.RawIssuer) || keys.SignerName(ca) == issuer) &&
					list.head.CheckSignature(ca) == nil
			}) {
				env.Warnf("%s: the CRL of %.200q matches no CA in the trust files, so it counts only for a "+
					"message that brings that CA's certificate; add the certificate to %s",
					env.Path(file), issuer, env.Option("trust"))
			}
		}
	}
	return nil
}

func crlIssuer(list *pki.CRL) string {
	return keys.SignerName(&x509.Certificate{Subject: pki.DecodeName(list.RawIssuer)})
}
