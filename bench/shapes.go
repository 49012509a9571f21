//go:build linux

package main

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/format/strictjson"
	"example.com/sealgate/internal/format/xml"
)

// A shape is a body that costs a scheme the most memory to refuse.
type shape struct {
	title, verify string
	// request has a stranger's signature, and a body of about size bytes.
	request func(size int) *sealgate.Message
}

// list joins count items, with commas.
func list(count int, item func(n int) string) string {
	items := make([]string, count)
	for n := range items {
		items[n] = item(n)
	}
	return strings.Join(items, ",")
}

// widest returns as many members as the limits let through, padded to size bytes.
func widest(size int) string {
	count := min(size/12, strictjson.MaxMembers-10)
	pad := strings.Repeat("x", max(size/count-12, 0))
	half := min(len(pad), strictjson.MaxNameBytes/count-8)
	return list(count, func(n int) string { return fmt.Sprintf(`"%06d%s":"%s"`, n, pad[:half], pad[half:]) })
}

func (w *workshop) shapes() []shape {
	w.run("./sealgate", "keygen", "ca", "strangers")
	w.run("./sealgate", "keygen", "cert", "stranger", "--ca", "strangers")
	w.write("right.secret", []byte(strings.Repeat("k", 32)))
	w.write("wrong.secret", []byte(strings.Repeat("j", 32)))
	// grown signs a small body, and then replaces a part of it.
	grown := func(sign, contentType, body, part string, with func(size int) string) func(int) *sealgate.Message {
		return func(size int) *sealgate.Message {
			m := w.signer(sign)(&sealgate.Message{
				Method: http.MethodPost, Target: "/shape", URLScheme: "https",
				Host: "payee.example", Body: []byte(body),
				Header: http.Header{
					"Content-Type": {contentType}, "X-Request-Id": {"3e1c5b0a-7d42-4f6b-9a18-52c0d4e7b931"},
				},
			})
			m.Header.Set("Content-Type", contentType)
			if !bytes.Contains(m.Body, []byte(part)) {
				panic("the signed body has no " + part)
			}
			return m.WithBody(bytes.Replace(m.Body, []byte(part), []byte(with(size)), 1))
		}
	}
	repeated := func(before, text, after string) func(int) string {
		return func(size int) string { return before + strings.Repeat(text, size/len(text)) + after }
	}
	const (
		json, object, member = "application/json", `{"a":1}`, `"a":1`
		seal, secret         = "key: stranger.key, cert: stranger.pem", "secret_file: wrong.secret"
		mfacto, jades        = "scheme: mfacto, secret_file: right.secret", "scheme: jades, trust: ca.pem"
		xades, pfrest        = "scheme: xades, trust: ca.pem", "scheme: pfrest, auth: unauthorized, allow_http: true"
		plain, form          = "scheme: recipe, recipe: github, " + secret, "application/x-www-form-urlencoded"
	)
	tooWide := func(size int) string { return list(size/12, func(n int) string { return fmt.Sprintf(`"%07d":1`, n) }) }
	nodes := func(size int) string {
		count := min(size/4, xml.MaxNodes-200)
		return strings.Repeat("<a>"+strings.Repeat("x", max(size/count-7, 0))+"</a>", count) + "</ds:KeyInfo>"
	}
	multipart := "--b\r\nContent-Disposition: form-data; name=request\r\n\r\n" + object + "\r\n--b--\r\n"
	return []shape{
		{"mfacto, too many members", mfacto, grown("scheme: mfacto, plain: true, "+secret, json,
			object, member, tooWide)},
		{"mfacto, the most members", mfacto, grown("scheme: mfacto, plain: true, "+secret, json,
			object, member, widest)},
		{"mfacto, the same in a form", mfacto,
			grown("scheme: mfacto, plain: true, "+secret, "multipart/form-data; boundary=b",
				multipart, member, widest)},
		{"jades, the most members", jades, grown("scheme: jades, "+seal, json, object, member, widest)},
		{"jades, one long header", jades,
			grown("scheme: jades, "+seal, json, object, `"signature":`,
				repeated(`"header":{"etsiU":[{"xVals":[{"x509Cert":{"val":"`, "AAAA", `"}}]}]},"signature":`))},
		{"xades, the most elements", xades,
			grown("scheme: xades, "+seal, "application/xml", "<a>1</a>", "</ds:KeyInfo>", nodes)},
		{"xades, text that triples in UTF-8", xades,
			grown("scheme: xades, "+seal, "application/xml; charset=windows-1252", "<a>1</a>",
				xml.Declaration, repeated("<!--\r\n", "\x80", "-->"))},
		{"xades, many Ids", xades,
			grown("scheme: xades, "+seal, "application/xml", "<a>1</a>", ">1<", repeated(">", `<b Id="c"/>`, "<"))},
		{"berlin unsigned, UTF-16", "scheme: berlin, unsigned: true",
			grown(plain, json, object, object, repeated("\xff\xfe", "\xac\x20", ""))},
		{"pfrest, one long name", pfrest, grown(plain, json, object, member, repeated(`"`, `\u0061x`, `":1`))},
		{"pfrest, XML", pfrest, grown(plain, "application/xml", "<a>1</a>", "1", repeated("", "x&lt;\r\n", ""))},
		{"pfrest, a form", pfrest, grown(plain, form, "a=1", "a=1", repeated("", "%61x", "=1"))},
		{"recipe, a form", "scheme: recipe, recipe: twilio, secret_file: right.secret",
			grown("scheme: recipe, recipe: twilio, "+secret, form, "a=1", "1", repeated("", "x+", ""))},
		{"recipe, a batch", "scheme: recipe, recipe: adyen, secret_file: hex.secret",
			grown(plain, json, object, member, widest)},
		{"fcb2b, bytes to escape", "scheme: fcb2b, allow_http: true, secret_file: right.secret",
			grown("scheme: fcb2b, id: a, "+secret, "text/xml", "<a>1</a>", "1", repeated("", "é", ""))},
	}
}

// benchShapes has strangers fill the budget with each scheme's worst bodies, large and then small.
func benchShapes(w *workshop) {
	const perSecond, seconds = 100, 3
	w.write("hex.secret", []byte(strings.Repeat("ab", 32)))
	backend, small := w.backend(), w.signedTransfers(payerSigns, perSecond*seconds, nil)
	fmt.Printf("\nStrangers send each scheme's worst bodies: 8 callers 30 MB each, and 200 callers 1 MB\n")
	for _, s := range w.shapes() {
		g := w.gateway("shapes", route("/", backend, "keys", stateless)+fmt.Sprintf(
			"    - {match: /shape, upstream: 'http://%s', verify: {%s}, %s}\n", backend.address, s.verify, stateless))
		statuses := map[int]int{}
		for _, load := range []struct{ callers, size int }{{8, 30e6}, {200, 1e6}} {
			press(g, load.callers, sendWhole(httpfile.Format(s.request(load.size))), statuses,
				func() { paced(g.address, perSecond, small) })
		}
		peak := g.megabytes("VmHWM")
		target(peak < allowedMegabytes, "%-34s peak %3.0f MB; under %.0f. Answers: %v",
			s.title, peak, allowedMegabytes, statuses)
		g.stop()
	}
}
