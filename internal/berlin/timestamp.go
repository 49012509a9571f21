package berlin

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/digitorus/pkcs7"
	"github.com/digitorus/timestamp"

	"example.com/sealgate"
	"example.com/sealgate/keys"
)

// MaxStamps is the most time-stamp tokens that one signature may have.
const MaxStamps = 8

const maxTokenSize = 64 << 10

// clockSlack is how far a signer's clock may be ahead of a time-stamp authority's.
const clockSlack = 5 * time.Minute

var (
	oidTSTInfo              = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 1, 4}
	oidSigningCertificate   = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 2, 12}
	oidSigningCertificateV2 = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 2, 47}
)

// A Stamp is an RFC 3161 token with the bytes that it must be about.
type Stamp struct {
	Token []byte
	Over  []byte
	// Outdated, if set, is what an earlier edition of the standard stamped. A token
	// about that is refused by name.
	Outdated []byte
}

// A Token is a time-stamp token whose own signature holds. Nothing is known yet of its
// authority, or of what it is about.
type Token struct {
	*timestamp.Timestamp
	// Authority has the certificate that signed the token first.
	Authority []*x509.Certificate
}

// ParseToken reads a token and checks its signature (RFC 3161 section 2.4.2).
func ParseToken(der []byte) (token *Token, err error) {
	if len(der) > maxTokenSize {
		return nil, sealgate.TooLarge.Errorf("a time-stamp token is over the limit of %d bytes", maxTokenSize)
	}
	unreadable := func(why string) error {
		return WithCode(CodeTimestampInvalid, sealgate.Malformed.Errorf("the time-stamp token %s", why))
	}
	// The CMS library's BER reader indexes past the end of some malformed input.
	defer func() {
		if recover() != nil {
			token, err = nil, unreadable("cannot be read")
		}
	}()
	cms, err := pkcs7.Parse(der)
	if err != nil {
		return nil, unreadable("cannot be read")
	}
	signer := cms.GetOnlySigner()
	if signer == nil {
		return nil, unreadable("must have one signer, and hold that signer's certificate")
	}
	var contentType asn1.ObjectIdentifier
	if cms.UnmarshalSignedAttribute(pkcs7.OIDAttributeContentType, &contentType) != nil || !contentType.Equal(oidTSTInfo) {
		return nil, unreadable("is signed data of another kind")
	}
	if digest := cms.Signers[0].DigestAlgorithm.Algorithm; !slices.ContainsFunc(strongDigests, digest.Equal) {
		return nil, sealgate.Unsupported.Errorf("the time-stamp token is signed with the digest %s; use SHA-256, SHA-384 or SHA-512", digest)
	}
	if err := cms.Verify(); err != nil || !namesSigner(cms, signer) {
		return nil, WithCode(CodeTimestampInvalid, sealgate.SignatureMismatch.Errorf("the time-stamp token's own signature does not hold"))
	}
	parsed, err := timestamp.Parse(der)
	if err != nil {
		return nil, unreadable("cannot be read")
	}
	if parsed.HashAlgorithm == crypto.SHA1 {
		return nil, sealgate.Unsupported.Errorf("the time-stamp's imprint is SHA-1; use SHA-256, SHA-384 or SHA-512")
	}
	others := slices.DeleteFunc(slices.Clone(cms.Certificates), signer.Equal)
	return &Token{parsed, append([]*x509.Certificate{signer}, others...)}, nil
}

var strongDigests = []asn1.ObjectIdentifier{pkcs7.OIDDigestAlgorithmSHA256, pkcs7.OIDDigestAlgorithmSHA384, pkcs7.OIDDigestAlgorithmSHA512}

// namesSigner reports whether the signed attributes hold the hash of the authority's
// certificate (RFC 2634 section 5.4, RFC 5816). The hash's length tells its kind.
func namesSigner(cms *pkcs7.PKCS7, signer *x509.Certificate) bool {
	var attribute struct{ Certificates []asn1.RawValue }
	if cms.UnmarshalSignedAttribute(oidSigningCertificateV2, &attribute) != nil &&
		cms.UnmarshalSignedAttribute(oidSigningCertificate, &attribute) != nil || len(attribute.Certificates) == 0 {
		return false
	}
	var id struct {
		Algorithm struct{ ID asn1.ObjectIdentifier } `asn1:"optional"`
		Hash      []byte
	}
	if _, err := asn1.Unmarshal(attribute.Certificates[0].FullBytes, &id); err != nil {
		return false
	}
	return slices.ContainsFunc([]crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512, crypto.SHA1}, func(hash crypto.Hash) bool {
		return hash.Size() == len(id.Hash) && bytes.Equal(sum(hash, signer.Raw), id.Hash)
	})
}

func sum(hash crypto.Hash, data []byte) []byte {
	h := hash.New()
	h.Write(data)
	return h.Sum(nil)
}

// IsAbout reports whether the token's imprint is the hash of data.
func (t *Token) IsAbout(data []byte) bool {
	return bytes.Equal(sum(t.HashAlgorithm, data), t.HashedMessage)
}

// checkStamps needs every token to hold, and relies on the earliest.
func (c *Checker) checkStamps(ctx context.Context, claim *Claim, s *sealgate.Signature, now time.Time) error {
	if len(claim.Stamps) > MaxStamps {
		return sealgate.TooLarge.Errorf("it has more than %d time-stamps", MaxStamps)
	}
	var earliest time.Time
	var authority keys.Path
	for _, stamp := range claim.Stamps {
		token, err := stamp.open()
		if err != nil {
			return err
		}
		if c.Config.TimestampTrust == nil {
			continue
		}
		path, err := c.checkAuthority(ctx, token, now)
		if err != nil {
			return Label("time-stamp authority", err)
		}
		if at := token.Time.Add(token.Accuracy.Abs()); earliest.IsZero() || at.Before(earliest) {
			earliest, authority, s.Timestamp = at, path, token.Time
		}
	}
	switch {
	case c.Config.TimestampTrust == nil:
		s.Notes = append(s.Notes, "has a time-stamp, which is not relied on: no time-stamp authority is trusted")
	case !claim.Baseline:
		// With no signed time, nothing would end the life that a time-stamp gave it.
		s.Timestamp = time.Time{}
		s.Notes = append(s.Notes, "has a time-stamp, which is not relied on below level B-B")
	case claim.Time.After(earliest.Add(clockSlack)):
		// Otherwise a key's holder could sign today what is fresh after its revocation.
		return WithCode(CodeTimestampInvalid, sealgate.BindingMismatch.Errorf("it claims to be made at %s, after its time-stamp of %s",
			claim.Time.UTC().Format(time.RFC3339), s.Timestamp.UTC().Format(time.RFC3339)))
	default:
		s.Level, s.TimestampChain, s.Notes = LevelT, authority.Chain, append(s.Notes, authority.Notes...)
	}
	return nil
}

func (s Stamp) open() (*Token, error) {
	token, err := ParseToken(s.Token)
	switch {
	case err != nil:
		return nil, err
	case token.IsAbout(s.Over):
		return token, nil
	case s.Outdated != nil && token.IsAbout(s.Outdated):
		return nil, sealgate.Unsupported.Errorf("a time-stamp over the signature's raw bytes, by an outdated rule, is not supported; stamp its base64url text")
	}
	return nil, WithCode(CodeTimestampInvalid, sealgate.BindingMismatch.Errorf("the time-stamp is about something else: its imprint is not this signature's"))
}

// checkAuthority judges the authority as of now, not as of the time that it states:
// whoever had its old key could state any time.
func (c *Checker) checkAuthority(ctx context.Context, token *Token, now time.Time) (keys.Path, error) {
	path, err := c.Config.TimestampTrust.Verify(ctx, keys.Query{Certificates: token.Authority, Use: keys.UseTimestamping, Now: now})
	if cert := token.Authority[0]; err == nil && (token.Time.Before(cert.NotBefore) || token.Time.After(cert.NotAfter)) {
		err = sealgate.CertificateExpired.Errorf("its certificate was not valid at the time that it states, %s", token.Time.UTC().Format(time.RFC3339))
	}
	return path, err
}

// errNotOurStamp is for an authority that answers another question than ours.
var errNotOurStamp = errors.New("its token does not match the request")

func readReply(reply, data []byte, request *timestamp.Request) ([]byte, error) {
	var response struct {
		Status struct{ Status int }
		Token  asn1.RawValue `asn1:"optional"`
	}
	if _, err := asn1.Unmarshal(reply, &response); err != nil {
		return nil, errors.New("its answer is not an RFC 3161 response")
	}
	if status := timestamp.Status(response.Status.Status); status != timestamp.Granted && status != timestamp.GrantedWithMods {
		return nil, fmt.Errorf("it answered: %s", status)
	}
	token, err := ParseToken(response.Token.FullBytes)
	if err != nil {
		return nil, errors.New(sealgate.AsError(err).Detail)
	}
	if !token.IsAbout(data) || token.Nonce == nil || token.Nonce.Cmp(request.Nonce) != 0 {
		return nil, errNotOurStamp
	}
	return response.Token.FullBytes, nil
}
