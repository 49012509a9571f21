package keys

import (
	"bytes"
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/ocsp"

	"example.com/sealgate/internal/fetch"
)

// Bounds on asking a responder.
const (
	maxOCSPSize = 256 << 10
	ocspTimeout = 5 * time.Second
)

// undatedOCSPLife is how long an answer with no nextUpdate counts as current.
const undatedOCSPLife = time.Hour

func (t *Trust) askResponder(ctx context.Context, l *link, url string, now time.Time) (status, error) {
	key := l.issuerID + l.cert.SerialNumber.Text(16) + " " + url
	return t.responses.Get(ctx, key, now, func(ctx context.Context) (status, time.Time, error) {
		query, err := ocsp.CreateRequest(l.cert, l.issuer, nil)
		if err != nil {
			return status{}, time.Time{}, err
		}
		request := fetch.Request{URL: url, ContentType: "application/ocsp-request", Body: query, Limit: maxOCSPSize, Timeout: ocspTimeout}
		answer, err := request.Do(ctx, t.config.Client)
		if err != nil {
			return status{}, time.Time{}, err
		}
		s, err := readResponse(answer, l.cert, l.issuer)
		return s, s.nextUpdate, err
	})
}

// readResponse is RFC 6960 section 3.2.
func readResponse(der []byte, cert, issuer *x509.Certificate) (status, error) {
	// With no issuer the package checks only that an enclosed certificate signed. It
	// would let any certificate of the issuer answer, the revoked one included.
	response, err := ocsp.ParseResponseForCert(der, cert, nil)
	if err != nil {
		return status{}, fmt.Errorf("its answer cannot be used: %.100v", err)
	}
	s := status{
		revoked: response.Status == ocsp.Revoked, unknown: response.Status == ocsp.Unknown,
		since: response.RevokedAt, reason: response.RevocationReason, nextUpdate: response.NextUpdate,
	}
	if s.nextUpdate.IsZero() {
		s.nextUpdate = response.ThisUpdate.Add(undatedOCSPLife)
	}
	if response.CheckSignatureFrom(issuer) != nil {
		delegate := response.Certificate
		if delegate == nil || delegate.CheckSignatureFrom(issuer) != nil || !slices.Contains(delegate.ExtKeyUsage, x509.ExtKeyUsageOCSPSigning) ||
			response.ProducedAt.Before(delegate.NotBefore) || response.ProducedAt.After(delegate.NotAfter) {
			return status{}, errors.New("its answer is not signed by the issuer or by a responder that the issuer authorised")
		}
		if delegate.NotAfter.Before(s.nextUpdate) {
			s.nextUpdate = delegate.NotAfter
		}
	}
	if !isAbout(response, cert, issuer) {
		return status{}, errors.New("its answer is about another issuer's certificate")
	}
	return s, nil
}

// isAbout compares the issuer's hashes, since package ocsp goes by the serial number
// alone and one responder may serve several CAs.
func isAbout(response *ocsp.Response, cert, issuer *x509.Certificate) bool {
	var data struct {
		Version    int `asn1:"optional,default:0,explicit,tag:0"`
		Responder  asn1.RawValue
		ProducedAt asn1.RawValue
		Responses  []struct {
			ID struct {
				Hash              pkix.AlgorithmIdentifier
				NameHash, KeyHash []byte
				Serial            *big.Int
			}
		}
	}
	query, err := ocsp.CreateRequest(cert, issuer, &ocsp.RequestOptions{Hash: response.IssuerHash})
	if err != nil {
		return false
	}
	want, err := ocsp.ParseRequest(query)
	if err != nil {
		return false
	}
	if _, err := asn1.Unmarshal(response.TBSResponseData, &data); err != nil {
		return false
	}
	for _, single := range data.Responses {
		if single.ID.Serial.Cmp(cert.SerialNumber) == 0 {
			return bytes.Equal(single.ID.NameHash, want.IssuerNameHash) && bytes.Equal(single.ID.KeyHash, want.IssuerKeyHash)
		}
	}
	return false
}
