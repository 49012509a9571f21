package sealgate_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/testkit"
)

// wrapper is a scheme that, like the real ones between them, adds a header, wraps the
// body and adds to the query. It proves nothing.
type wrapper struct{}

func (wrapper) Sign(_ context.Context, m *sealgate.Message) (*sealgate.Message, error) {
	signed := m.WithBody([]byte("[" + string(m.Body) + "]"))
	if m.IsRequest() {
		signed.Target += "?signed"
	}
	signed.Header.Set("Seal", m.URLScheme+"://"+m.Host)
	return signed, nil
}

func (wrapper) Check(_ context.Context, m *sealgate.Message, _ time.Time) (*sealgate.Proof, error) {
	if m.Header.Get("Seal") != m.URLScheme+"://"+m.Host {
		return nil, sealgate.SignatureMismatch.Errorf("the seal is wrong")
	}
	payload := m.WithBody(bytes.Trim(m.Body, "[]"))
	payload.Target = m.Path()
	return &sealgate.Proof{Payload: payload, Signatures: []sealgate.Signature{{Signer: "them", Digest: m.Body}}}, nil
}

func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_, _ = io.WriteString(w, r.RequestURI+" "+string(body)+r.Header.Get("Sealgate-Signer"))
}

func TestBothDirectionsAreWrappedAndUnwrapped(t *testing.T) {
	url := serve(t, &sealgate.Handler{Verifier: wrapper{}, Signer: wrapper{}, Next: http.HandlerFunc(echo)})
	request := testkit.Must(http.NewRequest(http.MethodPost, url+"/pay", strings.NewReader("150")))
	request.Header.Set("Sealgate-Signer", "forged")
	before := request.Clone(t.Context())
	response := testkit.Must((&sealgate.Transport{Signer: wrapper{}, Verifier: wrapper{}}).RoundTrip(request))
	defer response.Body.Close()
	if body := testkit.Must(io.ReadAll(response.Body)); string(body) != "/pay 150" || response.ContentLength != int64(len(body)) {
		t.Errorf("got %q, of length %d", body, response.ContentLength)
	}
	if signers := sealgate.FromContext(response.Request.Context()).Signers(); len(signers) != 1 {
		t.Errorf("the response's signers are %q", signers)
	}
	if !reflect.DeepEqual(request.Header, before.Header) || *request.URL != *before.URL || request.ContentLength != 3 {
		t.Errorf("the caller's request became %+v", request)
	}
}

func TestTransportRefusesAnUnsignedResponse(t *testing.T) {
	client := &http.Client{Transport: &sealgate.Transport{Signer: wrapper{}, Verifier: wrapper{}}}
	if _, err := client.Get(serve(t, http.HandlerFunc(echo))); !errors.Is(err, sealgate.SignatureMismatch) {
		t.Errorf("got %v", err)
	}
}

func TestARedirectCarriesNoSignatureToAnotherHost(t *testing.T) {
	var home, away string
	var hops []string
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		hops = append(hops, r.RequestURI+" "+string(body)+" "+strings.Replace(r.Header.Get("Seal")+r.Referer(), home, "home", 1))
		if next, ok := map[string]string{"/1": home + "/2", "/2": away + "/3", "/3": home + "/4"}[r.URL.Path]; ok {
			http.Redirect(w, r, next, http.StatusTemporaryRedirect)
		}
	})
	home, away = serve(t, handler), serve(t, handler)
	client := &http.Client{Transport: &sealgate.Transport{Signer: wrapper{}}}
	testkit.Must(client.Post(home+"/1", "text/plain", strings.NewReader("150"))).Body.Close()
	// The Referer holds no signed query, and the other host cannot have us sign for home.
	want := []string{"/1?signed [150] home", "/2?signed [150] home" + home + "/1", "/3 150 home/2", "/4 150 " + away + "/3"}
	if !reflect.DeepEqual(hops, want) {
		t.Errorf("got  %q\nwant %q", hops, want)
	}
}

func TestHandlerRefusals(t *testing.T) {
	var told sealgate.Reason
	handler := &sealgate.Handler{
		Verifier: wrapper{}, PublicURL: "https://api.example", Limits: sealgate.Limits{Body: 10},
		Next:      http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) }),
		OnRefusal: func(_ *http.Request, refusal *sealgate.Error) { told = refusal.Reason },
	}
	for _, c := range []struct {
		name, target, body string
		header             http.Header
		status             int
		want               sealgate.Reason
	}{
		{name: "good", body: "1", status: 204},
		{name: "again", body: "1", status: 409, want: sealgate.Replayed},
		{name: "large", body: "12345678901", status: 413, want: sealgate.TooLarge},
		{name: "dot segment", target: "/a/../b", body: "2", status: 400, want: sealgate.Malformed},
		{name: "bad query", target: "/a?x=%", body: "3", status: 400, want: sealgate.Malformed},
		{name: "two spellings", header: http.Header{"X-Id": {"1"}, "X_id": {"2"}}, body: "4", status: 400, want: sealgate.Malformed},
		{name: "hop-by-hop", header: http.Header{"Connection": {"seal"}}, body: "5", status: 401, want: sealgate.SignatureMismatch},
		{name: "proxy's word", header: http.Header{"Seal": {"https://b"}, "X-Forwarded-Host": {"b"}}, body: "6", status: 401, want: sealgate.SignatureMismatch},
	} {
		request, response := httptest.NewRequest(http.MethodPost, cmp.Or(c.target, "/"), strings.NewReader(c.body)), httptest.NewRecorder()
		request.Header.Set("Seal", "https://api.example")
		for name, values := range c.header {
			request.Header[name] = values
		}
		told = ""
		handler.ServeHTTP(response, request)
		if response.Code != c.status || told != c.want || response.Header().Get("Sealgate-Reason") != string(c.want) {
			t.Errorf("%s: got %d, %s: %s", c.name, response.Code, told, response.Body)
		}
	}
}

func TestAPathInPublicURLIsVerifiedAndNotPassedOn(t *testing.T) {
	var verified, passed string
	handler := &sealgate.Handler{
		Verifier: wrapper{}, PublicURL: "https://api.example/v1/",
		Next: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			verified, passed = sealgate.FromContext(r.Context()).Payload().Target, r.URL.RequestURI()
		}),
	}
	request := httptest.NewRequest(http.MethodPost, "/pay?a;b", strings.NewReader("1"))
	request.Header.Set("Seal", "https://api.example")
	handler.ServeHTTP(httptest.NewRecorder(), request)
	if !strings.HasPrefix(verified, "/v1/pay") || "/v1"+passed != verified {
		t.Errorf("verified %q, and passed on %q", verified, passed)
	}
}

func TestAFaultOfOursGivesNothingAway(t *testing.T) {
	response := httptest.NewRecorder()
	new(sealgate.Handler).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
	want := `{"title":"Service Unavailable","status":503,"reason":"unavailable","detail":"the message could not be handled now; try again later"}`
	if response.Body.String() != want || response.Header().Get("Retry-After") == "" {
		t.Errorf("got %v %s", response.Header(), response.Body)
	}
}

// describer signs a response by writing down what it was given.
type describer struct{}

func describe(header http.Header, body []byte) string {
	return fmt.Sprintf("%q %q %q", header["Content-Type"], header["Late"], body)
}

func (describer) Sign(_ context.Context, m *sealgate.Message) (*sealgate.Message, error) {
	signed := m.Clone()
	signed.Header.Set("Signed", describe(m.Header, m.Body))
	return signed, nil
}

func TestAResponseIsSignedAsItIsSent(t *testing.T) {
	for _, c := range []struct {
		method string
		status int
		want   string
	}{
		{http.MethodGet, 200, `["text/plain; charset=utf-8"] [] "paid"`}, {http.MethodHead, 200, `["text/plain; charset=utf-8"] [] ""`},
		{http.MethodGet, 204, `[] [] ""`}, {http.MethodGet, 304, `[] [] ""`},
	} {
		url := serve(t, &sealgate.Handler{Verifier: wrapper{}, Signer: describer{}, Next: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			if c.status == http.StatusNotModified {
				w.Header().Set("Content-Type", "text/plain") // net/http drops it
			}
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, "paid")
			w.Header().Set("Late", "ignored, as by net/http")
		})})
		response := testkit.Must((&sealgate.Transport{Signer: wrapper{}}).RoundTrip(testkit.Must(http.NewRequest(c.method, url, strings.NewReader("1")))))
		sent := describe(response.Header, testkit.Must(io.ReadAll(response.Body)))
		response.Body.Close()
		if signed := response.Header.Get("Signed"); signed != c.want || sent != c.want {
			t.Errorf("%s %d: signed %s and sent %s, want %s", c.method, c.status, signed, sent, c.want)
		}
	}
}

// passer is a scheme whose payload is the message itself.
type passer struct{}

func (passer) Check(_ context.Context, m *sealgate.Message, _ time.Time) (*sealgate.Proof, error) {
	return &sealgate.Proof{Payload: m, Anonymous: true}, nil
}

func TestTheRequestInTheContextStaysAsItCame(t *testing.T) {
	var kept *sealgate.Message
	h := &sealgate.Handler{Verifier: passer{}, Next: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		r.Header.Set("Date", "changed")
		kept = sealgate.RequestFromContext(r.Context())
	})}
	request := httptest.NewRequest(http.MethodPost, "/pay", strings.NewReader("150"))
	request.Header.Set("Date", "signed")
	h.ServeHTTP(httptest.NewRecorder(), request)
	if kept.Header.Get("Date") != "signed" || string(kept.Body) != "150" {
		t.Errorf("got %+v", kept)
	}
}
