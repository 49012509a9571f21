//go:build linux

package main

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/lestrrat-go/jwx/v3/jwa"
	jwx "github.com/lestrrat-go/jwx/v3/jws"

	"example.com/sealgate"
)

const (
	ours    = "Sealgate"
	bareRSA = "bare RSA"
	sdk     = "Mojaloop SDK"
	tagged  = "Sealgate with libcrypto"
	speed   = "openssl speed"
)

// goKey is the standard library's key, whatever the build tags.
func (w *workshop) goKey(name string) *rsa.PrivateKey {
	block, _ := pem.Decode(w.read(name))
	return must(x509.ParsePKCS8PrivateKey(block.Bytes)).(*rsa.PrivateKey)
}

// bareVerify is the RSA operation alone, on a hash that is already computed.
func (w *workshop) bareVerify() contender {
	key, digest := w.goKey("payer.key"), sha256.Sum256(nil)
	signature := must(rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:]))
	return inProcess(bareRSA, func() { check(rsa.VerifyPKCS1v15(&key.PublicKey, crypto.SHA256, digest[:], signature)) })
}

// sdkWorker has the SDK sign or validate m, with a PEM key, as it is deployed.
func (w *workshop) sdkWorker(verb string, m *sealgate.Message) contender {
	headers := map[string]string{}
	for name := range m.Header {
		headers[strings.ToLower(name)] = m.Header.Get(name)
	}
	w.write("headers.json", must(json.Marshal(headers)))
	w.write("body.json", m.Body)
	return w.node(verb).worker(sdk)
}

// raceFSPIOP gives the JOSE libraries only the JWS to check, with none of FSPIOP's rules.
func raceFSPIOP(w *workshop, title string, size int, more ...contender) (race, contender) {
	m, key := w.signer(payerSigns)(transfer(0, size)), &w.goKey("payer.key").PublicKey
	var header struct{ Signature, ProtectedHeader string }
	check(json.Unmarshal([]byte(m.Header.Get("FSPIOP-Signature")), &header))
	detached := header.ProtectedHeader + ".." + header.Signature
	us := w.verifying(ours, "scheme: fspiop, keys: keys", m)
	return compare(title, append([]contender{
		us,
		inProcess("jwx v3", func() {
			must(jwx.Verify([]byte(detached), jwx.WithKey(jwa.RS256(), key), jwx.WithDetachedPayload(m.Body)))
		}),
		inProcess("go-jose", func() {
			must(must(jose.ParseDetached(detached, m.Body, []jose.SignatureAlgorithm{jose.RS256})).Verify(key))
		}),
		w.sdkWorker("validate", m),
	}, more...)...), us
}

func benchFSPIOP(w *workshop) {
	r, small := raceFSPIOP(w, "FSPIOP verify, 1 KB", 1<<10,
		w.bareVerify(), w.worker(tagged, w.withLibcrypto("bench/worker"), "fspiop",
			w.signer(payerSigns)(transfer(0, 1<<10))),
		w.opensslSpeed(verifications))
	r.costs(tagged, speed, 1.3)
	r.costs(ours, bareRSA, 1.2)
	r.outruns(ours, "jwx v3", 1)
	r.outruns(ours, sdk, 5)

	r, large := raceFSPIOP(w, "FSPIOP verify, 1 MB", 1<<20)
	r.outruns(ours, "jwx v3", 1.4)
	a, b := allocated(small.op), allocated(large.op)
	target(b < a+1024, "it allocates %d bytes, and %d for 1 KB", b, a)
}

func allocated(op func()) uint64 {
	const runs = 200
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for range runs {
		op()
	}
	runtime.ReadMemStats(&after)
	return (after.TotalAlloc - before.TotalAlloc) / runs
}

// The fields of openssl speed's line +F2:index:bits:…, which count for each second of CPU time.
const signatures, verifications = 2, 3

func (w *workshop) opensslSpeed(field int) contender {
	return contender{name: speed, sample: func() time.Duration {
		_, line, _ := strings.Cut(w.run("openssl", "speed", "-mr", "-seconds", "1", "rsa2048"), "+F2:")
		rate := strings.TrimSpace(strings.Split(line, ":")[field])
		return time.Duration(float64(time.Second) / must(strconv.ParseFloat(rate, 64)))
	}}
}

func benchSigning(w *workshop) {
	key, digest := w.goKey("payer.key"), sha256.Sum256(nil)
	sign, m := w.signer(payerSigns), transfer(0, 1<<10)

	r := compare("RS256 sign, 1 KB",
		inProcess(ours, func() { sign(m) }),
		inProcess(bareRSA, func() { must(rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])) }),
		w.sdkWorker("sign", m),
		w.worker(tagged, w.withLibcrypto("bench/worker"), "sign", m), w.opensslSpeed(signatures))
	r.costs(ours, bareRSA, 1.05)
	r.costs(tagged, speed, 1.2)
}

func benchJAdES(w *workshop) {
	payment := &sealgate.Message{Body: transfer(0, 1<<10).Body}
	m := w.signer("scheme: jades, key: customer.key, cert: customer.pem, alg: RS256")(payment)
	compare(fmt.Sprintf("JAdES verify, known chain, 1 KB in an envelope of %d bytes", len(m.Body)),
		w.verifying(ours, "scheme: jades, trust: ca.pem", m), w.bareVerify()).costs(ours, bareRSA, 1.6)
}
