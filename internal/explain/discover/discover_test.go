package discover

import (
	"context"
	"crypto"
	"crypto/elliptic"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/format/recipefile"
	"example.com/sealgate/keys"
	"example.com/sealgate/scheme/recipe"
)

// maxTries bounds the search by inputs and not by time, so that a slow machine gives the same result.
// Two cores try more in the command's time.
const maxTries = 30_000_000

// A sender signs messages by a recipe that the search is not told.
type sender struct {
	text   string
	secret keys.Secret
	key    crypto.Signer
	random *rand.Rand
}

func newSender(text string) *sender {
	s := &sender{text: text, random: rand.New(rand.NewPCG(3, 4))}
	if testkit.Must(recipefile.Parse([]byte(text))).Algorithm.UsesSecret() {
		s.secret = keys.NewSecret([]byte("00112233445566778899aabbccddeeff"))
	} else {
		s.key = testkit.RSA("sender")
	}
	return s
}

// message returns the nth message, which differs from the others in every part.
func (s *sender) message(n int) *sealgate.Message {
	serial := s.random.IntN(1e6)
	m := &sealgate.Message{
		Method: []string{"POST", "PUT", "PATCH"}[n%3], URLScheme: "https", Host: "api.example",
		Target: fmt.Sprintf("/v2/Orders/%d?expand=items&data.id=%d", serial, serial+1),
		Header: http.Header{
			"Content-Type": {"application/json"}, "User-Agent": {"partner/1.0"}, "Accept": {"*/*"},
			"X-Account": {fmt.Sprint("acct_", n)}, "V-C-Merchant-Id": {"shop"},
		},
		Body: fmt.Appendf(nil, `{"id": "pay_%d", "amount": %d, "currency": "EUR", "payer": {"name": "Zoë"}}`, serial, n+100),
	}
	switch {
	case strings.Contains(s.text, "notificationItems"):
		m.Body = fmt.Appendf(nil, `{"notificationItems":[{"NotificationRequestItem":{"pspReference":"%d","merchantAccountCode":"Shop",`+
			`"merchantReference":"r%d","amount":{"value":5,"currency":"EUR"},"eventCode":"CAPTURE","success":"true"}}]}`, serial, n)
	case strings.Contains(s.text, "pairs: form") || strings.Contains(s.text, "param: "):
		m.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		m.Body = fmt.Appendf(nil, "to=Zo%%C3%%AB&amount=%d&sign_type=RSA2", serial)
	}
	return m
}

func (s *sender) sign(t *testing.T, m *sealgate.Message) *sealgate.Message {
	at := time.Unix(1797588000+s.random.Int64N(1e6), s.random.Int64N(1e9))
	config := recipe.SignerConfig{
		Recipe: testkit.Must(recipe.Parse([]byte(s.text))), Secret: s.secret, Key: s.key, ID: "key_0042",
		Now: func() time.Time { return at },
	}
	if strings.Contains(s.text, "{field serial_no}") {
		config.Fields = map[string]string{"serial_no": "5157F09EFDC096DE"}
	}
	signed, err := testkit.Must(recipe.NewSigner(config)).Sign(t.Context(), m)
	if err != nil {
		t.Fatalf("%v\n%s", err, s.text)
	}
	return signed
}

func (s *sender) problem(samples ...*sealgate.Message) Problem {
	p := Problem{Samples: samples, Secret: s.secret, NoPresets: true, MaxTries: maxTries}
	if s.key != nil {
		p.Keys = []keys.Key{{Public: s.key.Public()}}
	}
	return p
}

// recover searches two samples. The recipe counts only if it verifies a third, and signs the time
// whenever the sender's does.
func (s *sender) recover(t *testing.T) (*Result, bool) {
	result := testkit.Must(Find(t.Context(), s.problem(s.sign(t, s.message(0)), s.sign(t, s.message(1)))))
	third := s.problem(s.sign(t, s.message(2)))
	return result, third.verifies(t.Context(), result.Recipe) && (hasGap(s.text, "time") || !hasGap(result.Recipe, "time"))
}

// The manual says which presets the search finds by itself.
func TestThePresetsThatAreFoundUntold(t *testing.T) {
	t.Parallel()
	page := string(testkit.ReadFile(t, testkit.Root(t)+"/docs/reference/schemes/recipe.md"))
	_, exceptions, _ := strings.Cut(page, "finds a working recipe for all but")
	exceptions, _, _ = strings.Cut(exceptions, ".")
	for _, preset := range recipefile.Presets() {
		if !strings.Contains(page, "\n| `"+preset.Name+"` |") {
			t.Fatalf("the manual has no row for %s", preset.Name)
		}
		s := newSender(preset.Text)
		if !strings.Contains(exceptions, "`"+preset.Name+"`") {
			if result, ok := s.recover(t); !ok {
				t.Errorf("%s: got\n%s%q", preset.Name, result.Recipe, result.Notes)
			}
		}
		p := s.problem(s.sign(t, s.message(0)))
		p.NoPresets = false
		if got := testkit.Must(Find(t.Context(), p)).Recipe; got != preset.Text {
			t.Errorf("%s, with the presets: got\n%s", preset.Name, got)
		}
	}
}

func TestTheRecipeIsWrittenAsAPersonWould(t *testing.T) {
	t.Parallel()
	for text, key := range map[string]crypto.Signer{
		`algorithm: hmac-sha256
input: "{method}\n{path}\n{time}\n{body | sha256 | hex}"
time: {header: X-Timestamp, format: seconds}
signature: {header: X-Signature, pattern: "v1={value}", encoding: hex}`: nil,
		`algorithm: hmac-sha512
secret: {encoding: hex}
input: "{id}|{nonce}|{time}|{body}|"
time: {format: iso8601, zone: "+07:00"}
nonce: {format: uuid}
signature: {header: Authorization, prefix: "Acme ", pattern: "keyId=\"{id}\", alg=\"hmac-sha512\", nonce=\"{nonce}\", ts=\"{time}\", sig=\"{value}\"", separator: ", ", encoding: hex-upper}`: nil,
		`algorithm: sha512
input: "{json id}{json amount}{secret}"
signature: {json: signature_key, encoding: hex}`: nil,
		`algorithm: hmac-sha256
input: "{method} {target}\n{time}\n{digest}"
time: {header: Date, format: http-date}
digest: {header: Digest, algorithm: sha256, encoding: base64, prefix: "SHA-256="}
signature: {header: X-Mac, wrap: base64, encoding: hex}`: nil,
		`algorithm: hmac-sha1
input: "{query_pairs}"
parts:
  query_pairs: {pairs: query}
time: {query: timestamp, format: milliseconds}
signature: {query: sign, encoding: hex}`: nil,
		`algorithm: hmac-sha256
input: "{body}"
signature: {header: X-Check, pattern: "sha256-{value}", encoding: hex}`: nil,
		`algorithm: ed25519
input: "{time}{body}"
time: {header: X-Signature-Timestamp, format: seconds}
signature: {header: X-Signature-Ed25519, encoding: hex}`: testkit.Ed25519(),
		`algorithm: ecdsa-sha256
input: "{time}.{body}"
time: {header: X-Time, format: seconds}
signature: {header: X-Signature, encoding: hex}`: testkit.ECDSA(elliptic.P256()),
		`algorithm: ecdsa-p1363-sha384
input: "{body}"
signature: {header: X-Signature, encoding: hex}`: testkit.ECDSA(elliptic.P384()),
	} {
		s := newSender(text)
		s.key = key
		if result, _ := s.recover(t); result.Recipe != "name: partner\n"+text+"\n" {
			t.Errorf("got\n%s%q\nwant\n%s", result.Recipe, result.Notes, text)
		}
	}
}

const pathAndBody = "algorithm: hmac-sha256\ninput: '{target}.{body}'\nsignature: {header: X-Signature, encoding: hex}"

func TestASecondSampleSettlesWhatOneLeavesOpen(t *testing.T) {
	t.Parallel()
	s := newSender(pathAndBody)
	first := s.message(0)
	first.Target = first.Path()
	first = s.sign(t, first)
	one := testkit.Must(Find(t.Context(), s.problem(first)))
	if notes := strings.Join(one.Notes, "\n"); !strings.Contains(one.Recipe, `"{path}.{body}"`) || !strings.Contains(notes, "{path} could also be {target}") {
		t.Errorf("one sample: %s%s", one.Recipe, notes)
	}
	two := testkit.Must(Find(t.Context(), s.problem(first, s.sign(t, s.message(1)))))
	if !strings.Contains(two.Recipe, `"{target}.{body}"`) || len(two.Notes) > 0 {
		t.Errorf("two samples: %s%q", two.Recipe, two.Notes)
	}
}

func TestTheOneValueOfAListThatIsOursIsFound(t *testing.T) {
	t.Parallel()
	s := newSender(testkit.Must(recipefile.Preset("standard-webhooks")).Text)
	s.secret = keys.NewSecret([]byte("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"))
	first, second := s.sign(t, s.message(0)), s.sign(t, s.message(1))
	second.Header.Set("Webhook-Signature", first.Header.Get("Webhook-Signature")+" "+second.Header.Get("Webhook-Signature"))
	got := testkit.Must(Find(t.Context(), s.problem(first, second))).Recipe
	for _, want := range []string{"{prefix: whsec_, encoding: base64}", `"{nonce}.{time}.{body}"`, `"v1,{value}", separator: " ", repeats: true`} {
		if !strings.Contains(got, want) {
			t.Errorf("there is no %s in\n%s", want, got)
		}
	}
}

func TestASearchThatFailsSaysWhatItTried(t *testing.T) {
	t.Parallel()
	s, rsa := newSender(pathAndBody), newSender(strings.Replace(pathAndBody, "hmac", "rsa", 1))
	signed, other := s.sign(t, s.message(0)), newSender(strings.Replace(pathAndBody, "}.{", "}:{", 1))
	wrongSecret, wrongKey := s.problem(signed), rsa.problem(rsa.sign(t, rsa.message(0)))
	wrongSecret.Secret, wrongKey.Keys = keys.NewSecret([]byte("hunter2")), []keys.Key{{Public: testkit.RSA("other").Public()}}
	for want, p := range map[string]Problem{
		"As the signature: header X-Signature.": wrongSecret,
		"does not open with this key":           wrongKey,
		"holds a value of 20, 32, 48 or 64":     s.problem(s.message(0)),
		"fitted message 1 and not message 2":    s.problem(signed, other.sign(t, other.message(1))),
	} {
		p.MaxTries = 20_000
		result := testkit.Must(Find(t.Context(), p))
		notes := strings.Join(result.Notes, "\n")
		if result.Recipe != "" || !strings.Contains(notes, want) || strings.Contains(notes, "hunter2") {
			t.Errorf("got %s%s\nwant %s", result.Recipe, notes, want)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	wrongSecret.MaxTries, wrongSecret.Progress = 0, func(int64) { cancel() }
	if result := testkit.Must(Find(ctx, wrongSecret)); result.Recipe != "" {
		t.Errorf("a search that was stopped found %s", result.Recipe)
	}
}

func FuzzFind(f *testing.F) {
	f.Add("t=1797588000,v1="+strings.Repeat("ab", 32), "/a?b=c", `{"a":[1,{"b":"c"}]}`)
	f.Add(`Acme id="1", sig="`+strings.Repeat("A", 43)+`="`, "/", "a=1")
	f.Fuzz(func(t *testing.T, header, target, body string) {
		m := &sealgate.Message{Method: "POST", Target: target, Header: http.Header{"X-Signature": {header}}, Body: []byte(body)}
		p := Problem{Samples: []*sealgate.Message{m}, Secret: keys.NewSecret([]byte("s")), NoPresets: true, MaxTries: 1}
		if result := testkit.Must(Find(t.Context(), p)); result.Recipe != "" || len(result.Notes) == 0 {
			t.Errorf("got %+v", result)
		}
	})
}
