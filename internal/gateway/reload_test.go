package gateway_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/psd2"
	"example.com/sealgate/scheme/rfc9421"
)

// keepSending fails the test if any request fails before stop is called.
func (r *rig) keepSending(m *sealgate.Message) (stop func()) {
	done := make(chan struct{})
	var sender sync.WaitGroup
	sender.Go(func() {
		for {
			if response, err := gatewaytest.Try(nil, r.URL("inbound"), m); err != nil ||
				response.Status != http.StatusOK {
				r.t.Errorf("a request was dropped: %+v, %v", response, err)
				return
			}
			select {
			case <-done:
				return
			case <-time.After(10 * time.Millisecond):
			}
		}
	})
	return func() { close(done); sender.Wait() }
}

func (r *rig) waitForStatus(m *sealgate.Message, status int) {
	r.t.Helper()
	testkit.Eventually(r.t, "the change to take effect", func() bool { return r.send(m).Status == status })
}

func TestKeysRotateThroughASymlinkSwap(t *testing.T) {
	r := newRig(t, nil)
	// This is how Kubernetes lays out a Secret, and replaces it.
	publish := func(version string, keyNames ...string) {
		var live []byte
		for _, name := range keyNames {
			live = append(live, testkit.PublicPEM(testkit.RSA(name))...)
		}
		r.write("mount/"+version+"/payer.pem", live)
		link := filepath.Join(r.dir, "mount", "..data")
		if err := errors.Join(os.Symlink(version, link+"_tmp"), os.Rename(link+"_tmp", link)); err != nil {
			t.Fatal(err)
		}
	}
	publish("..1", "payer")
	if err := os.Symlink("..data/payer.pem", filepath.Join(r.dir, "mount", "payer.pem")); err != nil {
		t.Fatal(err)
	}
	r.start(inbound("match: /, $upstream, verify: {scheme: fspiop, keys: mount}"))
	old, next := r.signed("/", "{}"), signedAs(t, "payer", "other", payment("/", "{}"))
	r.expect(next, 400, sealgate.SignatureMismatch)

	stop := r.keepSending(old)
	publish("..2", "payer", "other")
	r.waitForStatus(next, 200)
	stop()
	defer r.keepSending(next)()
	publish("..3", "other")
	r.waitForStatus(old, 400)
}

func TestABrokenKeyFileLeavesTheOldKeysRunning(t *testing.T) {
	r := newRig(t, nil).start(inbound("match: /, $fspiop"))
	defer r.keepSending(r.signed("/", "{}"))()
	r.write("keys/payer.pem", []byte("-----BEGIN PUBLIC KEY-----\nMIIB"))
	r.waitForMetric("sealgate_last_reload_successful 0")
	r.waitForLog("payer.pem")

	r.write("keys/newcomer.pem", testkit.PublicPEM(testkit.RSA("other")))
	r.write("keys/payer.pem", testkit.PublicPEM(testkit.RSA("payer")))
	r.waitForStatus(signedAs(t, "newcomer", "other", payment("/", "{}")), 200)
	r.waitForMetric("sealgate_last_reload_successful 1")
}

func TestReloadTakesAllOrNothing(t *testing.T) {
	const first = "match: /first, $fspiop"
	r := newRig(t, nil).start(inbound(first))
	defer r.keepSending(r.signed("/first", "{}"))()
	second := r.signed("/second", "{}")
	for want, text := range map[string]string{
		"unknown key": inbound(first, "match: /second, $fspiop, maxage: 1m"),
		"nowhere": inbound(first,
			"match: /second, $upstream, verify: {scheme: fspiop, keys: nowhere}"),
		"conflicts with":              inbound(first, first),
		"store needs a restart":       "store: other.db\n" + inbound("match: /, $fspiop"),
		"listeners needs a restart":   strings.Replace(inbound("match: /, $fspiop"), "127.0.0.1:0", "localhost:0", 1),
		"line 2: this is not valid Y": "inbound: [",
	} {
		r.write("sealgate.yaml", []byte(r.expand(text)))
		if err := r.Reload(); err == nil || !strings.Contains(err.Error(), want) ||
			!strings.Contains(r.Log.String(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if status := r.send(second).Status; status != http.StatusNotFound {
			t.Errorf("%s: part of the reload took effect: %d", want, status)
		}
	}
	r.write("sealgate.yaml", []byte(r.expand(inbound(first, "match: /second, $fspiop"))))
	if err := r.Reload(); err != nil || r.send(second).Status != http.StatusOK {
		t.Errorf("a good reload failed: %v", err)
	}
}

func TestKeysStillRotateAfterAFailedReload(t *testing.T) {
	r := newRig(t, nil).start(inbound("match: /, $fspiop"))
	r.write("sealgate.yaml", []byte("broken"))
	if r.Reload() == nil {
		t.Fatal("a broken configuration loaded")
	}
	// Keys still rotate under the running configuration, and the alarm stays on.
	r.write("keys/newcomer.pem", testkit.PublicPEM(testkit.RSA("other")))
	r.waitForStatus(signedAs(t, "newcomer", "other", payment("/", "{}")), 200)
	r.waitForMetric("sealgate_last_reload_successful 0")
}

func ownRecipe(header string) []byte {
	return []byte("name: own\nalgorithm: hmac-sha256\ninput: '{body}'\nsignature: {header: " + header + ", encoding: hex}")
}

func TestAChangedRecipeIsTakenUp(t *testing.T) {
	r := newRig(t, nil)
	r.write("own.secret", []byte("secret"))
	r.write("own.yaml", ownRecipe("X-First"))
	r.start(inbound("match: /, $upstream, verify: {scheme: recipe, recipe: own.yaml, secret_file: own.secret}, " +
		"replay: allow"))
	mac := hmac.New(sha256.New, []byte("secret"))
	mac.Write([]byte("{}"))
	for _, header := range []string{"X-Second", "X-Third"} {
		m := payment("/", "{}")
		m.Header.Set(header, hex.EncodeToString(mac.Sum(nil)))
		r.expect(m, 401, sealgate.MissingSignature)
		r.write("own.yaml", ownRecipe(header))
		r.waitForStatus(m, 200)
	}
}

func TestAKeyIsRemovedWhateverElseIsBroken(t *testing.T) {
	t.Parallel()
	ca := pkitest.NewCA(t, "CA")
	seal, stranger := ca.Issue("Seal", testkit.RSA("payer")), testkit.PrivatePEM(testkit.RSA("other"))
	for file, content := range map[string][]byte{
		"keys/payer.pem": []byte("junk"), "keys/new.pem": nil, "one.pem": []byte("junk"), "ca.pem": nil,
		"ca.crl": []byte("junk"), "hook.secret": nil, "hooks/a.secret": []byte("whsec_not base64"),
		"seal.key":  stranger,                              // which the certificate is not for
		"payer.key": testkit.PrivatePEM(testkit.Ed25519()), // which FSPIOP cannot sign with
		"own.yaml":  []byte("junk"),
		"api.key":   []byte("two\nlines"),
	} {
		t.Run(file, func(t *testing.T) {
			r := newRig(t, nil)
			seal.Write(t, r.dir, "seal")
			ca.Write(r.dir, "ca.pem")
			r.write("ca.crl", ca.CRL())
			r.write("one.pem", testkit.PublicPEM(testkit.RSA("payer")))
			r.write("own.yaml", ownRecipe("X-Signature"))
			for _, name := range []string{"hook.secret", "hooks/a.secret", "api.key"} {
				r.write(name, []byte("whsec_c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0"))
			}
			r.start(inbound("match: /, $fspiop", "match: /one, $upstream, verify: {scheme: fspiop, key: one.pem}",
				"match: /own, $upstream, verify: {scheme: recipe, recipe: own.yaml, secret_file: api.key}",
				"match: /psd2, $upstream, verify: {scheme: psd2, trust: ca.pem, crl: ca.crl}",
				"match: /hook, $upstream, verify: {scheme: recipe, recipe: github, secret_file: hook.secret}",
				"match: /hooks, $upstream, verify: {scheme: recipe, recipe: standard-webhooks, secrets: hooks}") +
				outboundRoutes("match: /, $upstream, sign: {scheme: psd2, key: seal.key, cert: seal.pem}",
					"match: /f, $upstream, sign: {scheme: fspiop, key: payer.key, id: payer}, "+
						"auth: {header: X-Key, secret_file: api.key}"))
			good, _ := os.ReadFile(filepath.Join(r.dir, file))
			r.write(file, content)
			testkit.Must(0, os.Remove(filepath.Join(r.dir, "keys/other.pem")))
			r.waitForStatus(signedAs(t, "other", "other", payment("/", "{}")), 400)
			r.waitForMetric("sealgate_last_reload_successful 0")

			// What the broken file held is still in use.
			r.expect(r.signed("/", "{}"), 200, "")
			r.expect(r.signed("/one", "{}"), 200, "")
			r.call(payment("/", "{}"))
			verifier := testkit.Must(psd2.NewVerifier(psd2.VerifierConfig{Trust: ca.Trust()}))
			if _, err := verifier.Check(t.Context(), r.backend.Last(t), time.Now()); err != nil {
				t.Errorf("our own signature: %v", err)
			}
			if r.Reload() == nil {
				t.Error("a configuration with a broken file was taken")
			}
			if good == nil {
				good = testkit.PublicPEM(testkit.RSA("other"))
			}
			r.write(file, good)
			if err := r.Reload(); err != nil {
				t.Fatal(err)
			}
			r.waitForMetric("sealgate_last_reload_successful 1")
		})
	}
}

func TestASecretIsRemovedThoughAnotherIsBroken(t *testing.T) {
	r := newRig(t, nil)
	signed := func(secret string) *sealgate.Message {
		config := rfc9421.SignerConfig{Secret: keys.NewSecret([]byte(strings.Repeat(secret, 32))), ID: secret}
		m := payment("/", "{}")
		m.Host, m.URLScheme = "bank.example", "http"
		return testkit.Must(testkit.Must(rfc9421.NewSigner(config)).Sign(t.Context(), m))
	}
	for _, id := range []string{"a", "b"} {
		r.write("secrets/"+id+".secret", []byte(strings.Repeat(id, 32)))
	}
	r.write("secrets/c.txt", []byte("c"))
	r.start(inbound("match: /, $upstream, verify: {scheme: rfc9421, secrets: secrets}, replay: allow"))
	r.expect(signed("b"), 200, "")
	r.write("secrets/a.secret", nil)
	testkit.Must(0, os.Remove(filepath.Join(r.dir, "secrets/b.secret")))
	r.waitForStatus(signed("b"), 401)
	r.expect(signed("a"), 200, "")
	r.waitForLog("a.secret: the file is empty")
	if n := strings.Count(r.Log.String(), "c.txt: ignored, since its name does not end in .secret"); n != 1 {
		t.Errorf("the ignored file was reported %d times", n)
	}
}
