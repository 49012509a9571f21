package keys_test

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
)

func certificateIn(t *testing.T, path string) *x509.Certificate {
	t.Helper()
	certificates, err := keys.LoadCertificates(path, keys.Secret{})
	if err != nil {
		t.Fatal(err)
	}
	return certificates[0]
}

// OpenSSL makes the keys, certificates, CRLs and OCSP answers.
func TestOpenSSLWithPSS(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ algorithm, digest, salt string }{
		"longest salt": {"RSA", "sha512", "max"}, "default salt": {"RSA", "sha256", "20"}, "PSS keys, no salt": {"RSA-PSS", "sha384", "0"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			in := func(name string) string { return filepath.Join(dir, name) }
			openssl := func(option string, args ...string) []byte {
				return testkit.Run(t, nil, "openssl", append(args, option, "rsa_padding_mode:pss", option, "rsa_pss_saltlen:"+c.salt)...)
			}
			testkit.Run(t, nil, "openssl", "genpkey", "-algorithm", c.algorithm, "-out", in("key"))
			request := []string{"req", "-x509", "-new", "-key", in("key"), "-" + c.digest}
			openssl("-sigopt", append(request, "-subj", "/CN=CA", "-out", in("ca"))...)
			leaf := func(serial string) []*x509.Certificate {
				block, _ := pem.Decode(openssl("-sigopt", append(request, "-subj", "/CN=Leaf", "-CA", in("ca"), "-CAkey", in("key"), "-set_serial", serial,
					"-addext", "basicConstraints=CA:FALSE", "-addext", "authorityInfoAccess=OCSP;URI:http://ca.invalid/")...))
				return []*x509.Certificate{testkit.Must(x509.ParseCertificate(block.Bytes))} // which leaves a PSS key unread
			}
			alice, bob := leaf("1"), leaf("2")
			index := testkit.WriteFile(t, dir, "index", []byte("V\t491231000000Z\t\t01\tunknown\t/CN=A\nR\t491231000000Z\t200101000000Z\t02\tunknown\t/CN=B\n"))
			settings := testkit.WriteFile(t, dir, "ca.cnf", []byte("[own]\ndefault_md="+c.digest+"\ndatabase="+index+"\n"))
			lists := testkit.Must(keys.ParseCRLs(openssl("-sigopt", "ca", "-gencrl", "-crldays", "1", "-config", settings, "-name", "own", "-cert", in("ca"), "-keyfile", in("key"))))
			byOCSP := answering(func(r *http.Request) []byte {
				query := testkit.WriteFile(t, dir, "query", testkit.Must(io.ReadAll(r.Body)))
				openssl("-rsigopt", "ocsp", "-index", index, "-CA", in("ca"), "-rsigner", in("ca"), "-rkey", in("key"), "-rmd", c.digest, "-reqin", query, "-respout", in("answer"))
				return testkit.ReadFile(t, in("answer"))
			}).config()
			for _, config := range []keys.TrustConfig{byOCSP, {CRLs: lists, Revocation: keys.RevocationOffline}} {
				config.CAs = []*x509.Certificate{certificateIn(t, in("ca"))}
				trust := testkit.Must(keys.NewTrust(config))
				wantVerdict(t, trust, alice, 0, "", "")
				wantVerdict(t, trust, bob, 0, revoked, "2020-01-01")
				if read, err := trust.ParseCertificate(alice[0].Raw); err != nil || keys.Describe(read.PublicKey) != "RSA 2048" {
					t.Errorf("the key was not read: %v", err)
				}
				edited := slices.Clone(alice[0].Raw)
				edited[strings.Index(string(edited), "Leaf")]++
				wantVerdict(t, trust, []*x509.Certificate{testkit.Must(x509.ParseCertificate(edited))}, 0, sealgate.UntrustedCertificate, "does not lead")
			}
		})
	}
}

func TestEuropeanFiles(t *testing.T) {
	t.Parallel()
	load := func(name string) *x509.Certificate { return certificateIn(t, testkit.Vector(t, "eu-pki/"+name)) }
	for name, want := range map[string]string{"packed-roles": "[PSP_PI PSP_AI] GB-FCA", "bare-qc-statement": "[PSP_PI] DE-FAKENCA"} {
		if got, err := keys.ReadPSD2(load(name + "/tpp.pem")); err != nil || fmt.Sprint(got.Roles, " ", got.AuthorityID) != want {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	trustIn := func(crl string, cas ...*x509.Certificate) *keys.Trust {
		return testkit.Must(keys.NewTrust(keys.TrustConfig{CAs: cas, CRLs: testkit.Must(keys.LoadCRLs(testkit.Vector(t, "eu-pki/"+crl)))}))
	}
	trustIn("pss-crl/penneo.crl", load("pss-crl/penneo.pem"))
	_, err := trustIn("ca-rekey/ca.crl", load("ca-rekey/ca.pem"), load("ca-rekey/ca-new-key.pem")).Verify(t.Context(),
		keys.Query{Certificates: []*x509.Certificate{load("ca-rekey/tpp.pem")}, Now: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)})
	if !errors.Is(err, revoked) {
		t.Errorf("revoked under the CA's new key: got %v", err)
	}
}

func TestALoaderSkipsAndNamesWhatItCannotUse(t *testing.T) {
	t.Parallel()
	dir, ca := t.TempDir(), pkitest.NewCA(t, "CA")
	ca.Write(dir, "ca.pem")
	testkit.WriteFile(t, dir, "ca.key", testkit.PrivatePEM(ca.Key))
	brainpool := string(testkit.Run(t, nil, "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:brainpoolP256r1", "-nodes",
		"-keyout", filepath.Join(dir, "odd.key"), "-subj", "/CN=Odd", "-CA", filepath.Join(dir, "ca.pem"), "-CAkey", filepath.Join(dir, "ca.key")))
	root, alice := string(pkitest.PEM(ca.Certificate)), string(pkitest.PEM(pkitest.NewCA(t, "Other").Issue("Alice", nil).Cert))
	der := func(text string) string {
		block, _ := pem.Decode([]byte(text))
		return string(block.Bytes)
	}
	const damaged = "-----BEGIN CERTIFICATE-----\n!\n-----END CERTIFICATE-----\n"
	const edKey = `{"kty":"OKP","crv":"Ed25519","kid":"a","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo="}`
	for _, c := range []struct {
		content  string
		public   bool
		warnings []string
		failure  string
	}{
		{brainpool + root + damaged, false, []string{`skipped entry 1, "CN=Odd"`, "skipped entry 3"}, ""},
		{der(root) + der(brainpool), false, []string{`skipped entry 2, "CN=Odd"`}, ""},
		{brainpool + damaged, false, nil, "CN=Odd"},
		{root + alice[:100], false, nil, "cut short"},
		{alice[:100] + "\n" + root + root, false, nil, "cut short"},
		{brainpool + alice, true, []string{"CN=Odd"}, ""},
		// The CA must not become the sender's key.
		{brainpool + root, true, nil, "CN=Odd"},
		{damaged + root, true, nil, "damaged"},
		{`{"keys":[{"kty":"EC","crv":"P-256","kid":"b"},` + edKey + `,{"kty":"EC","crv":"secp256k1","kid":"c"}]}`, true, []string{`kid "b"`, `kid "c"`}, ""},
		{`{"keys":[{"kty":"EC","crv":"P-256","kid":"b"}]}`, true, nil, `kid "b"`},
	} {
		var warnings []string
		path := testkit.WriteFile(t, dir, "senders/file.pem", []byte(c.content))
		load := func(loader keys.Loader) (n int, err error) {
			if c.public {
				folder, err := loader.Follow(filepath.Dir(path))
				if err != nil {
					return 0, err
				}
				set, err := folder.Keys(t.Context())
				return len(slices.Collect(set.All())), err
			}
			found, err := loader.Certificates(path)
			return len(found), err
		}
		n, err := load(keys.Loader{Skipped: func(why error) { warnings = append(warnings, why.Error()) }})
		if c.failure == "" && (err != nil || n != 1) || !strings.Contains(fmt.Sprint(err), c.failure) ||
			!slices.EqualFunc(warnings, c.warnings, func(got, want string) bool { return strings.HasPrefix(got, path) && strings.Contains(got, want) }) {
			t.Errorf("%.60q: got %d entries, %q, %v", c.content, n, warnings, err)
		}
		if _, err := load(keys.Loader{}); err == nil {
			t.Errorf("%.60q: with nobody to tell, it was skipped in silence", c.content)
		}
	}
}
