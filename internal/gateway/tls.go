package gateway

import (
	"crypto/tls"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/schemekit"
)

// serverTLS returns a listener's TLS, or nil if it has none.
func serverTLS(env *schemekit.Env, c *config.ServerTLS) (*tls.Config, error) {
	if c == nil {
		return nil, nil
	}
	certificate, err := env.TLSCertificate(schemekit.RoleTLSServer, c.Cert, c.Key, c.PassphraseFile)
	if err != nil {
		return nil, err
	}
	server := &tls.Config{
		Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12,
		NextProtos: []string{"h2", "http/1.1"},
	}
	if c.ClientCA != "" {
		server.ClientAuth = tls.RequireAndVerifyClientCert
		server.ClientCAs, err = env.CertPool(c.ClientCA)
	}
	return server, err
}
