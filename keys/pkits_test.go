package keys_test

import (
	"crypto/x509"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
)

// pkitsData is where Debian's python3-cryptography-vectors has NIST's files.
const pkitsData = "/usr/lib/python3/dist-packages/cryptography_vectors/x509/PKITS_data"

// A pkitsCase is a line of the index in Go's own source.
type pkitsCase struct {
	Name              string
	CertPath, CRLPath []string
	ShouldValidate    bool
	InitialPolicySet  []string

	InitialPolicyMappingInhibit, InitialExplicitPolicy, InitialAnyPolicyInhibit bool
}

func (c *pkitsCase) run(t *testing.T) error {
	var certificates []*x509.Certificate
	for _, name := range slices.Backward(c.CertPath) {
		cert, err := (*keys.Trust)(nil).ParseCertificate(testkit.ReadFile(t, filepath.Join(pkitsData, "certs", name)))
		if err != nil {
			return err
		}
		certificates = append(certificates, cert)
	}
	last := len(certificates) - 1
	config := keys.TrustConfig{CAs: certificates[last:], Revocation: keys.RevocationRequire}
	for _, name := range c.CRLPath {
		list, err := keys.ParseValidationData(testkit.ReadFile(t, filepath.Join(pkitsData, "crls", name)))
		if err != nil {
			return err
		}
		config.ValidationData = append(config.ValidationData, list)
	}
	config.Client = answering(nil).config().Client // no certificate has a URL to fetch
	trust, err := keys.NewTrust(config)
	if err == nil {
		_, err = trust.Verify(t.Context(), keys.Query{Certificates: certificates[:last], Now: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)})
	}
	return err
}

// TestPKITS runs each case that has RFC 5280's default inputs. docs/reference/trust.md has its figures.
func TestPKITS(t *testing.T) {
	t.Parallel()
	root := strings.TrimSpace(string(testkit.Run(t, nil, "go", "env", "GOROOT")))
	index := filepath.Join(root, "src", "crypto", "x509", "testdata", "nist-pkits", "vectors.json")
	for _, path := range []string{pkitsData, index} {
		if _, err := os.Stat(path); err != nil {
			testkit.Missing(t, "NIST's PKITS ("+path+")")
		}
	}
	var cases []pkitsCase
	if err := json.Unmarshal(testkit.ReadFile(t, index), &cases); err != nil {
		t.Fatal(err)
	}
	refused := map[string]string{}
	for why, numbers := range map[string]string{
		"indirect CRL":                   "4.14.22 4.14.24 4.14.25 4.14.28 4.14.30 4.14.33",
		"delta CRL":                      "4.15.2 4.15.5 4.15.7 4.15.8",
		"invalid CRL distribution point": "4.14.4 4.14.5 4.14.29",
		"DSA":                            "4.1.4 4.1.5",
		"empty subject":                  "4.13.14",
		"excluded by constraint":         "4.13.36",
	} {
		for number := range strings.FieldsSeq(numbers) {
			refused[number] = why
		}
	}
	valid, passed, invalid := 0, 0, 0
	for _, c := range cases {
		if !slices.Equal(c.InitialPolicySet, []string{"anyPolicy"}) || c.InitialPolicyMappingInhibit || c.InitialExplicitPolicy || c.InitialAnyPolicyInhibit {
			continue
		}
		err, why := c.run(t), refused[strings.Fields(c.Name)[0]]
		switch {
		case !c.ShouldValidate:
			if invalid++; err == nil {
				t.Errorf("%s passes", c.Name)
			}
			continue
		case err == nil && why == "":
			passed++
		case err == nil || why == "" || !strings.Contains(err.Error(), why):
			t.Errorf("%s: got %v; want %q", c.Name, err, why)
		}
		valid++
	}
	if invalid != 121 || valid != 93 || passed != 93-len(refused) {
		t.Errorf("%d of %d valid paths pass, and there are %d invalid ones", passed, valid, invalid)
	}
}
