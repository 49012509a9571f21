package schemekit

import (
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"example.com/sealgate/internal/platform/pki"
	"example.com/sealgate/keys"
)

// TrustedCAs is the options that say whose certificates are believed.
type TrustedCAs struct {
	Trust             []string      `name:"trust" sep:"none" placeholder:"FILE" help:"The CAs that signers' certificates must lead to."`
	CRL               []string      `name:"crl" sep:"none" placeholder:"FILE" help:"Revocation lists. A current one stands in for the network."`
	Revocation        string        `name:"revocation" enum:"check,require,soft-fail,offline" default:"check" help:"check asks the OCSP responder or CRL that a certificate names, and fails with no answer; require also needs one to be named; soft-fail passes with no answer; offline reads only the given lists."`
	RevocationRefresh time.Duration `name:"revocation-refresh" kong:"-" help:"How long fetched revocation data is used before it is fetched again. The default is 10m."`
}

// SignerTrust loads the trust for signers. Routes with the same options share it, and
// so its caches.
func (o *TrustedCAs) SignerTrust(env *Env) (*keys.Trust, error) { return o.signerTrust(env, nil) }

// signerTrust takes the other trust files that the CRLs may be meant for.
func (o *TrustedCAs) signerTrust(env *Env, others []string) (*keys.Trust, error) {
	if env.Recorded != nil {
		return env.Recorded.trust(env.Recorded.Chains)
	}
	if len(o.Trust) == 0 {
		return nil, fmt.Errorf("%s is needed: name the file of the CAs that issue the signers' certificates",
			env.Option("trust"))
	}
	trust, err := o.load(env, o.Trust)
	if err != nil {
		return nil, err
	}
	return trust, o.warnOfStrayLists(env, slices.Concat(o.Trust, others))
}

func (o *TrustedCAs) load(env *Env, files []string) (*keys.Trust, error) {
	return Once(env, "trust", fmt.Sprintf("%q %q %s %s", files, o.CRL, o.Revocation, o.RevocationRefresh),
		func() (_ *keys.Trust, err error) {
			config := keys.TrustConfig{
				Revocation: keys.Revocation(o.Revocation), Refresh: o.RevocationRefresh, Memory: env.Revocations,
			}
			if config.CAs, err = loadCAs(env, files); err != nil {
				return nil, err
			}
			for _, file := range o.CRL {
				lists, err := loadLists(env, file)
				if err != nil {
					return nil, err
				}
				for _, list := range lists {
					config.ValidationData = append(config.ValidationData, list.data)
				}
			}
			return keys.NewTrust(config)
		})
}

// trust believes each recorded certificate, since the verdict relied on it. The longest chain
// counts, so each is still judged by its issuer's recorded word.
func (r *Recorded) trust(chains [][]*x509.Certificate) (*keys.Trust, error) {
	config := keys.TrustConfig{Revocation: keys.RevocationOffline, CAs: slices.Concat(chains...)}
	for _, der := range r.ValidationData {
		data, err := keys.ParseValidationData(der)
		if err != nil {
			return nil, err
		}
		config.ValidationData = append(config.ValidationData, data)
		if cert, err := pki.ParseCertificate(der); err == nil {
			config.CAs = append(config.CAs, cert)
		}
	}
	return keys.NewTrust(config)
}

// TrustedCAsAndTSAs adds the trust in time-stamp authorities, which shares the choices
// about revocation and none of the CAs.
type TrustedCAsAndTSAs struct {
	TrustedCAs
	TSATrust []string `name:"tsa-trust" sep:"none" placeholder:"FILE" help:"The CAs of time-stamp authorities. Without it no time-stamp is relied on."`
}

// SignerTrust is [TrustedCAs.SignerTrust], where a CRL may also be a time-stamp authority's.
func (o *TrustedCAsAndTSAs) SignerTrust(env *Env) (*keys.Trust, error) {
	return o.signerTrust(env, o.TSATrust)
}

// TimestampTrust loads the trust for time-stamp authorities, or returns nil if there is none.
func (o *TrustedCAsAndTSAs) TimestampTrust(env *Env) (*keys.Trust, error) {
	switch {
	case env.Recorded != nil && len(env.Recorded.TimestampChains) > 0:
		return env.Recorded.trust(env.Recorded.TimestampChains)
	case env.Recorded != nil || len(o.TSATrust) == 0:
		return nil, nil
	}
	return o.load(env, o.TSATrust)
}

// AllowedSigners is the option that narrows who may sign. Apply it with
// berlin.CheckSigner.
type AllowedSigners struct {
	Signers []string `name:"signers" sep:"none" lists:"partners" placeholder:"NAME" help:"Accept only these signers: a subject as verify prints it, an organisation id, or a key's SHA256: fingerprint."`
}
