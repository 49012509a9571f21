package schemekit

import (
	"crypto/tls"
	"crypto/x509"
)

// ClientTLS is the options for TLS towards a server that we call.
type ClientTLS struct {
	CA             string `name:"ca" help:"The CAs to trust, in place of the system's."`
	Cert           string `name:"cert" help:"Our client certificate and its chain."`
	Key            string `name:"key" help:"Its private key."`
	PassphraseFile string `name:"passphrase-file" help:"The passphrase of an encrypted key."`
	ServerName     string `name:"server-name" help:"The name to expect in the server's certificate, if not its host."`
	Renegotiate    bool   `name:"renegotiate" help:"Let a TLS 1.2 server renegotiate, as some do to ask for the client certificate."`
}

// HasCertificate reports whether the options name a client certificate.
func (o ClientTLS) HasCertificate() bool { return o.Cert != "" || o.Key != "" }

// Config loads the options' files.
func (o ClientTLS) Config(env *Env) (_ *tls.Config, err error) {
	config := &tls.Config{ServerName: o.ServerName, MinVersion: tls.VersionTLS12}
	if o.Renegotiate {
		config.Renegotiation = tls.RenegotiateFreelyAsClient
	}
	if o.CA != "" {
		if config.RootCAs, err = env.CertPool(o.CA); err != nil {
			return nil, err
		}
	}
	if !o.HasCertificate() {
		return config, nil
	}
	certificate, err := env.TLSCertificate(RoleTLSClient, o.Cert, o.Key, o.PassphraseFile)
	config.Certificates = []tls.Certificate{certificate}
	// By itself, crypto/tls sends none if the server hints at other CAs, and many servers' hints
	// are wrong or leave out an intermediate.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		return &certificate, nil
	}
	return config, err
}

// TLSCertificate loads a key and its chain, for either end of TLS.
func (e *Env) TLSCertificate(role Role, cert, key, passphraseFile string) (tls.Certificate, error) {
	options := CertifiedKey{SigningKey: SigningKey{Key: key, PassphraseFile: passphraseFile}, Cert: cert}
	pair, err := options.load(e, role)
	if err != nil {
		return tls.Certificate{}, err
	}
	certificate := tls.Certificate{PrivateKey: pair.key, Leaf: pair.chain[0]}
	for _, link := range pair.chain {
		certificate.Certificate = append(certificate.Certificate, link.Raw)
	}
	return certificate, nil
}

// CertPool loads the CAs that the other end of TLS may have its certificate from.
func (e *Env) CertPool(file string) (*x509.CertPool, error) {
	certificates, err := e.certificates(file)
	e.holdCertificates(RoleTLSCA, file, certificates)
	pool := x509.NewCertPool()
	for _, certificate := range certificates {
		pool.AddCert(certificate)
	}
	return pool, err
}
