//go:build pkcs11

package cgotest

import (
	"crypto"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/miekg/pkcs11"

	"example.com/sealgate"
	"example.com/sealgate/internal/cli"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/format/sigalg"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

func open(object string) crypto.Signer {
	return testkit.Must(keys.LoadPrivate(uri(object), keys.NewSecret([]byte(pin))))
}

// signs returns an error unless key makes a signature that Go's verifier accepts.
func signs(key crypto.Signer, a sigalg.Algorithm) error {
	input := sigalg.Bytes("a payment")
	signature, err := a.Sign(key, input)
	if err == nil && !a.Holds(key.Public(), a.Prepare(input), signature) {
		return fmt.Errorf("the %s signature does not hold", a.Name)
	}
	return err
}

func TestEveryAlgorithm(t *testing.T) {
	d := newDevice(t)
	for _, kind := range []string{"rsa", "P-256", "P-521", "ed25519"} {
		d.generate(kind, kind)
	}
	d.generate("card", "rsa", attribute(pkcs11.CKA_ALWAYS_AUTHENTICATE, true))
	for object, algorithms := range map[string]sigalg.Set{
		"rsa": sigalg.All[:6], "card": {sigalg.RS256, sigalg.PS256}, "P-256": {sigalg.ES256}, "P-521": {sigalg.ES512}, "ed25519": {sigalg.Ed25519},
	} {
		for _, a := range algorithms {
			if err := signs(open(object), a); err != nil {
				t.Errorf("%s with %s: %v", object, a.Name, err)
			}
		}
	}

	// With no public key in the token, the certificate gives it.
	d.certify(pkitest.NewCA(t, "CA"), "P-256", open("P-256"))
	d.destroy("P-256", pkcs11.CKO_PUBLIC_KEY)
	byID := "pkcs11:token=bank;id=id%20of%20P-256?module-name=softhsm2&pin-source=file:" + d.dir + "/pin"
	if err := signs(testkit.Must(keys.LoadPrivate(byID, keys.Secret{})), sigalg.ES256); err != nil {
		t.Error(err)
	}
}

func TestTheGatewaySignsConcurrentlyThroughLossesAndReloads(t *testing.T) {
	d, ca := newDevice(t), pkitest.NewCA(t, "CA")
	d.generate("rsa", "rsa")
	d.generate("ec", "P-256")
	d.certify(ca, "ec", open("ec"))
	ca.Write(d.dir, "ca.pem")
	testkit.WriteFile(t, d.dir, "rsa.pem", testkit.PublicPEM(open("rsa")))

	backend := gatewaytest.NewBackend(t, nil)
	in := gatewaytest.Start(t, d.dir, fmt.Sprintf(`inbound:
  listen: 127.0.0.1:0
  routes:
    - {match: /pkcs1, upstream: %[1]q, replay: allow, verify: {scheme: fspiop, key: rsa.pem, alg: RS256}}
    - {match: /pss, upstream: %[1]q, replay: allow, verify: {scheme: ukob, key: rsa.pem}}
    - {match: /ecdsa, upstream: %[1]q, replay: allow, verify: {scheme: psd2, trust: ca.pem, alg: ES256}}
`, backend.URL))
	out := gatewaytest.Start(t, d.dir, fmt.Sprintf(`outbound:
  listen: 127.0.0.1:0
  routes:
    - {match: /pkcs1, upstream: %[1]q, sign: {scheme: fspiop, id: me, key: %[2]q, passphrase_file: pin}}
    - {match: /pss, upstream: %[1]q, sign: {scheme: ukob, id: me, iss: me, key: "%[2]s&pin-value=%[4]s"}}
    - {match: /ecdsa, upstream: %[1]q, sign: {scheme: psd2, version: "2", key: "%[3]s&pin-source=pin"}}
`, in.URL("inbound"), uri("rsa"), uri("ec"), pin))

	const callers = 24
	burst := func(when string, meanwhile func()) {
		var senders sync.WaitGroup
		for i := range callers {
			senders.Go(func() {
				for range 3 {
					m := &sealgate.Message{Method: http.MethodPost, Target: []string{"/pkcs1", "/pss", "/ecdsa"}[i%3], Body: []byte("{}")}
					if response, err := gatewaytest.Try(nil, out.URL("outbound"), m); err != nil || response.Status != http.StatusOK {
						t.Errorf("%s, %s: got %+v, %v", when, m.Target, response, err)
					}
				}
			})
		}
		meanwhile()
		senders.Wait()
		if open := d.sessions(); open < 1 || open > 17 {
			t.Errorf("%s: %d sessions are open", when, open)
		}
	}
	idle := func() {}
	burst("at first", idle)
	d.asUser(d.Logout)
	burst("after a logout", idle)
	d.must(d.CloseAllSessions(d.slot()))
	burst("after its sessions were closed", idle)
	d.must(d.Finalize())
	burst("after the module was shut down", idle)
	burst("during reloads", func() {
		for range 20 {
			d.must(out.Reload())
		}
	})
	before := d.sessions()
	for range 20 {
		d.must(out.Reload())
	}
	if after := d.sessions(); after != before {
		t.Errorf("reloads took the sessions from %d to %d", before, after)
	}

	testkit.WriteFile(t, d.dir, "pin", []byte("wrong-73914"))
	if err := out.Reload(); err == nil || !strings.Contains(err.Error(), "refused the PIN") {
		t.Errorf("a reload with a wrong PIN: got %v", err)
	}
	burst("after a reload with a wrong PIN", idle)
	if seen := len(backend.Seen()); seen != 6*3*callers || strings.Contains(out.Log.String(), "73914") {
		t.Errorf("the backend saw %d requests, or the log has a PIN", seen)
	}
}

func TestATokenThatGoesAwayAndComesBack(t *testing.T) {
	d := newDevice(t)
	d.generate("ec", "P-256")
	key := open("ec")
	d.must(d.Finalize())
	d.must(os.Rename(d.dir+"/tokens", d.dir+"/away"))
	if err := signs(key, sigalg.ES256); err == nil {
		t.Fatal("an absent token signed")
	}
	d.must(os.Rename(d.dir+"/away", d.dir+"/tokens"))
	testkit.Eventually(t, "the key to sign again", func() bool { return signs(key, sigalg.ES256) == nil })
}

func TestAChangedPIN(t *testing.T) {
	d := newDevice(t)
	d.generate("ec", "P-256")
	key := open("ec")
	d.asUser(func(session pkcs11.SessionHandle) error { return d.SetPIN(session, pin, "new-73914") })
	d.must(d.CloseAllSessions(d.slot()))
	hasFailures := func() bool { return testkit.Must(d.GetTokenInfo(d.slot())).Flags&pkcs11.CKF_USER_PIN_COUNT_LOW != 0 }
	if err := signs(key, sigalg.ES256); err == nil || !strings.Contains(err.Error(), "refused the PIN") || !hasFailures() {
		t.Fatalf("got %v", err)
	}

	// A good login clears the token's count of failures, so another try would show.
	session := testkit.Must(d.OpenSession(d.slot(), pkcs11.CKF_SERIAL_SESSION))
	d.must(d.Login(session, pkcs11.CKU_USER, "new-73914"))
	d.must(d.CloseSession(session))
	_, loadErr := keys.LoadPrivate(uri("ec"), keys.NewSecret([]byte(pin)))
	if signs(key, sigalg.ES256) == nil || loadErr == nil || hasFailures() {
		t.Error("the refused PIN was tried again")
	}

	testkit.Must(keys.LoadPrivate(uri("ec"), keys.NewSecret([]byte("new-73914"))))
	if err := signs(key, sigalg.ES256); err != nil {
		t.Errorf("once the new PIN is loaded: %v", err)
	}
}

func TestAKeyThatIsReplacedDoesNotSignUnderTheOldName(t *testing.T) {
	d := newDevice(t)
	d.generate("ec", "P-256")
	old := open("ec")
	d.destroy("ec", pkcs11.CKO_PUBLIC_KEY, pkcs11.CKO_PRIVATE_KEY)
	d.generate("ec", "P-256")
	if _, err := sigalg.ES256.Sign(old, sigalg.Bytes("x")); err == nil || !strings.Contains(err.Error(), "load it again") {
		t.Errorf("got %v", err)
	}
	if err := signs(open("ec"), sigalg.ES256); err != nil {
		t.Error(err)
	}
}

func TestFaultsAreNamedWithoutThePIN(t *testing.T) {
	d := newDevice(t)
	d.generate("ec", "P-256")
	d.generate("other", "P-256")
	const module, withPIN = "?module-path=" + softHSM, "&pin-value=" + pin
	for key, want := range map[string]string{
		uri("ec"):                                           "needs a PIN",
		uri("ec") + "&pin-value=wrong-73914":                "refused the PIN",
		uri("ec") + "&pin-source=absent":                    "absent",
		uri("absent") + withPIN:                             "no such private key",
		uri("ec") + withPIN:                                 "--cert is needed",
		"pkcs11:token=bank" + module + withPIN:              "matches 2 private keys",
		"pkcs11:object=ec" + module + withPIN:               "matches 2 of the module's tokens",
		"pkcs11:token=bnak" + module + withPIN:              "matches 0 of the module's tokens",
		"pkcs11:?module-path=" + d.dir + "/no.so" + withPIN: "there is no module",
		"pkcs11:?module-path=" + d.dir + "/pin" + withPIN:   "cannot be loaded",
		"pkcs11:?module-name=absent" + withPIN:              "give its module-path",
	} {
		var out strings.Builder
		status := cli.Main([]string{"sign", "psd2", "--key", key}, strings.NewReader("GET / HTTP/1.1\n\n"), &out, &out)
		if status != 2 || !strings.Contains(out.String(), want) || strings.Contains(out.String(), "73914") {
			t.Errorf("%s: exit %d: %s", key, status, &out)
		}
	}
	_, asPublic := (&schemekit.PublicKeys{Key: uri("ec") + withPIN}).KeySource(new(schemekit.Env))
	_, asCert := (&schemekit.CertifiedKey{SigningKey: schemekit.SigningKey{Key: uri("ec") + withPIN}, Cert: uri("ec") + withPIN}).Chain(new(schemekit.Env))
	key := testkit.Must(keys.LoadPrivate(uri("ec")+withPIN, keys.Secret{}))
	if shown := fmt.Sprintf("%v %v %v %+v %#v", asPublic, asCert, key, key, key); asPublic == nil || asCert == nil || strings.Contains(shown, "73914") {
		t.Error(shown)
	}
}

func TestOpenSSLAcceptsWhatTheCommandSigns(t *testing.T) {
	d := newDevice(t)
	d.generate("rsa", "rsa")
	d.certify(pkitest.NewCA(t, "CA"), "rsa", open("rsa"))
	run := func(stdin string, args ...string) string {
		var out strings.Builder
		if status := cli.Main(args, strings.NewReader(stdin), &out, os.Stderr); status != 0 {
			t.Fatalf("%s exited with %d", args, status)
		}
		return out.String()
	}
	signed := run("GET /v1/accounts HTTP/1.1\n\n", "sign", "psd2", "--key", uri("rsa"), "--passphrase-file", d.dir+"/pin")
	_, encoded, _ := strings.Cut(signed, `signature="`)
	encoded, _, _ = strings.Cut(encoded, `"`)
	said := testkit.Run(t, []byte(run(signed, "base", "psd2")), "openssl", "dgst", "-sha256",
		"-verify", testkit.WriteFile(t, d.dir, "rsa.pem", testkit.PublicPEM(open("rsa"))),
		"-signature", testkit.WriteFile(t, d.dir, "value", testkit.Must(base64.StdEncoding.DecodeString(encoded))))
	if !strings.Contains(string(said), "Verified OK") {
		t.Errorf("openssl says %s", said)
	}
}
