package http1

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const created = "HTTP/1.1 201 Created\r\nContent-Length: 2\r\n\r\nok"

// A server talks raw HTTP on each connection, and counts those and the requests.
type server struct {
	*Client
	connections, requests atomic.Int32
}

type peer struct {
	net.Conn
	server *server
	reader *bufio.Reader
}

// answer reads a request, if there is one, and writes text.
func (p peer) answer(text string) bool {
	request, err := http.ReadRequest(p.reader)
	if err != nil {
		return false
	}
	_, _ = io.Copy(io.Discard, request.Body)
	p.server.requests.Add(1)
	_, _ = io.WriteString(p, text)
	return true
}

func serve(t *testing.T, talk func(peer)) *server {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &server{Client: &Client{Network: "tcp", Address: listener.Addr().String(), Idle: time.Hour, MaxHeader: 4096}}
	t.Cleanup(func() { _ = listener.Close(); s.CloseIdle() })
	go func() {
		for socket, err := listener.Accept(); err == nil; socket, err = listener.Accept() {
			s.connections.Add(1)
			go func() {
				defer socket.Close()
				talk(peer{socket, s, bufio.NewReader(socket)})
			}()
		}
	}()
	return s
}

func always(text string) func(peer) {
	return func(p peer) {
		for more := true; more; {
			more = p.answer(text)
		}
	}
}

func payment(size int) *Request {
	return &Request{Method: http.MethodPost, Target: "/pay", Host: "h", Body: make([]byte, size), Deadline: time.Now().Add(time.Minute)}
}

// do returns the status and the body.
func do(t *testing.T, c *Client, r *Request) (string, error) {
	response, err := c.Do(t.Context(), r)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return fmt.Sprint(response.StatusCode, " ", string(body)), err
}

func mustPay(t *testing.T, c *Client, size int) {
	t.Helper()
	if got, err := do(t, c, payment(size)); got != "201 ok" || err != nil {
		t.Fatalf("got %q, %v", got, err)
	}
}

func TestAConnectionIsKeptOnlyWhenThatIsSafe(t *testing.T) {
	for answer, want := range map[string]int32{
		created: 1,
		"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\n\r\n" + created:                1,
		"HTTP/1.1 201 Created\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nA: b\r\n\r\n": 1,
		strings.Replace(created, "\r\n", "\r\nConnection: close\r\n", 1):                         3,
		strings.Replace(created, "\r\n", "\r\nKeep-Alive: timeout=0\r\n", 1):                     3,
		strings.Replace(created, "1.1", "1.0", 1):                                                3,
		created + "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n":                                 3,
	} {
		s := serve(t, always(answer))
		for range 3 {
			mustPay(t, s.Client, 10)
		}
		if got := s.connections.Load(); got != want {
			t.Errorf("%q took %d connections; want %d", answer, got, want)
		}
	}
}

func TestKeepAliveShortensTheIdleTime(t *testing.T) {
	for hint, want := range map[string]time.Duration{
		"timeout=5, max=100": 4 * time.Second, `max=1, Timeout="1"`: time.Second / 2, "timeout=600": time.Minute,
		"timeout=-1": time.Minute, "timeout=99999999999999999999": time.Minute, "max=2": time.Minute,
	} {
		if got := idleTime(&http.Response{Header: http.Header{"Keep-Alive": {hint}}}, time.Minute); got != want {
			t.Errorf("%s: got %v; want %v", hint, got, want)
		}
	}
}

func TestAnIdleConnectionIsClosed(t *testing.T) {
	closed := make(chan bool)
	s := serve(t, func(p peer) { closed <- p.answer(created) && !p.answer(created) })
	s.Idle = time.Millisecond
	mustPay(t, s.Client, 10)
	if !<-closed {
		t.Error("the connection was used again")
	}
}

func TestARequestThatCrossesTheServersCloseIsSentOnANewConnection(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells what was acknowledged")
	}
	for _, size := range []int{10, 8 << 20} {
		closed := make(chan bool, 1)
		s := serve(t, func(p peer) { p.answer(created); _ = p.Close(); closed <- true })
		mustPay(t, s.Client, 10)
		<-closed
		// As if the close had come just after the connection was looked at.
		_, err := s.idle[0].exchange(payment(size))
		if !errors.Is(err, ErrNotSent) {
			t.Errorf("%d bytes: got %v", size, err)
		}
		mustPay(t, s.Client, size)
		if got := s.requests.Load(); got != 2 {
			t.Errorf("the server had %d requests", got)
		}
	}
}

func TestARequestThatTheServerReadIsNeverSentAgain(t *testing.T) {
	for name, end := range map[string]func(peer){
		"closed":     func(p peer) { p.answer("") },
		"reset":      func(p peer) { _ = p.Conn.(*net.TCPConn).SetLinger(0); p.answer("") },
		"half":       func(p peer) { p.answer("HTTP/1.1 20") },
		"one byte":   func(p peer) { _, _ = p.reader.ReadByte(); p.server.requests.Add(1) },
		"large head": func(p peer) { p.answer("HTTP/1.1 200 OK\r\nA: " + strings.Repeat("a", 5000) + "\r\n\r\n") },
		"upgrade":    func(p peer) { p.answer("HTTP/1.1 101 Switching Protocols\r\n\r\n") },
		"interim":    func(p peer) { p.answer(strings.Repeat("HTTP/1.1 102 Processing\r\n\r\n", 1000) + created) },
	} {
		for _, size := range []int{10, 1 << 20} {
			s := serve(t, func(p peer) { p.answer(created); end(p) })
			mustPay(t, s.Client, 10)
			r := payment(size)
			r.Header = http.Header{"Idempotency-Key": {"1"}}
			if _, err := do(t, s.Client, r); err == nil || errors.Is(err, ErrNotSent) || s.requests.Load() != 2 {
				t.Errorf("%s, %d bytes: got %v, and the server %d requests", name, size, err, s.requests.Load())
			}
		}
	}
}

// A lateStream writes a large body only after the server's reset, and reads only after that write.
type lateStream struct {
	net.Conn
	reset, written chan bool
}

func (s lateStream) Write(p []byte) (int, error) {
	if len(p) > smallBody {
		<-s.reset
		defer close(s.written)
	}
	return s.Conn.Write(p)
}

func (s lateStream) Read(p []byte) (int, error) {
	<-s.written
	return s.Conn.Read(p)
}

// A socket reports a reset once. If a write is told, the read that follows sees a plain end.
func TestAResetIsNotTakenForAnEarlierClose(t *testing.T) {
	reset := make(chan bool)
	s := serve(t, func(p peer) {
		p.answer(created)
		_, _ = http.ReadRequest(p.reader)
		_ = p.Conn.(*net.TCPConn).SetLinger(0)
		_ = p.Close()
		close(reset)
	})
	mustPay(t, s.Client, 10)
	kept := s.idle[0]
	kept.stream = lateStream{kept.stream, reset, make(chan bool)}
	if _, err := kept.exchange(payment(1 << 20)); err == nil || errors.Is(err, ErrNotSent) {
		t.Errorf("the server read the head, and we got %v", err)
	}
}

func TestARepeatableRequestIsSentAgainOnce(t *testing.T) {
	s := serve(t, func(p peer) { p.answer(created); p.answer("") })
	mustPay(t, s.Client, 10)
	r := payment(0)
	r.Repeatable = true
	if got, err := do(t, s.Client, r); got != "201 ok" || s.requests.Load() != 3 {
		t.Errorf("got %q, %v after %d requests", got, err, s.requests.Load())
	}
}

func TestAnAnswerBeforeTheBodyIsRead(t *testing.T) {
	hold := make(chan bool)
	defer close(hold)
	s := serve(t, func(p peer) {
		_, _ = http.ReadRequest(p.reader)
		_, _ = io.WriteString(p, "HTTP/1.1 413 Too Large\r\nContent-Length: 2\r\n\r\nno")
		<-hold
	})
	if got, err := do(t, s.Client, payment(32<<20)); got != "413 no" || len(s.idle) > 0 {
		t.Errorf("got %q, %v, and kept %d connections", got, err, len(s.idle))
	}
}

func TestNothingCanStartAnotherRequest(t *testing.T) {
	s := serve(t, always(created))
	for _, spoil := range []func(*Request){
		func(r *Request) { r.Target = "/ HTTP/1.1\r\n\r\nGET /" },
		func(r *Request) { r.Method = "GET /" },
		func(r *Request) { r.Host = "h\r\nA: b" },
		func(r *Request) { r.Header = http.Header{"A": {"b\nC: d"}} },
		func(r *Request) { r.Header = http.Header{"A: b\r\nC": {"d"}} },
	} {
		r := payment(1)
		spoil(r)
		if _, err := do(t, s.Client, r); !errors.Is(err, ErrNotSent) {
			t.Errorf("%+v: got %v", r, err)
		}
	}
	r := payment(1)
	r.Header = http.Header{"content-length": {"0"}, "Transfer-Encoding": {"chunked"}, "FSPIOP-Source": {"a", "b"}}
	const want = "POST /pay HTTP/1.1\r\nHost: h\r\nContent-Length: 1\r\nFSPIOP-Source: a\r\nFSPIOP-Source: b\r\n\r\n"
	if head, err := appendHead(nil, r); string(head) != want {
		t.Errorf("got %q, %v", head, err)
	}
}

func serveTLS(t *testing.T, config *tls.Config) *Client {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusCreated)
		_, _ = io.WriteString(w, "ok")
	}))
	server.TLS, server.Config.ErrorLog = config, log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	roots := server.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs
	return &Client{
		Network: "tcp", Address: server.Listener.Addr().String(), MaxHeader: 4096,
		TLS: &tls.Config{RootCAs: roots, ServerName: "127.0.0.1"},
	}
}

func TestARefusedHandshakeSentNothing(t *testing.T) {
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		c := serveTLS(t, &tls.Config{ClientAuth: tls.RequireAnyClientCert, MaxVersion: version})
		for i := range 40 {
			if _, err := do(t, c, payment(1<<(i%22))); !errors.Is(err, ErrNotSent) {
				t.Fatalf("%s, %d bytes: got %v", tls.VersionName(version), 1<<(i%22), err)
			}
		}
	}
}

func TestATunnel(t *testing.T) {
	c := serveTLS(t, nil)
	proxy := serve(t, func(p peer) {
		request, _ := http.ReadRequest(p.reader)
		if request.Method != http.MethodConnect || request.Host != c.Address || request.Header.Get("Proxy-Authorization") != "Basic dTpw" {
			_, _ = io.WriteString(p, "HTTP/1.1 407 Who\r\n\r\n")
			return
		}
		far, _ := net.Dial("tcp", c.Address)
		defer far.Close()
		go func() { _, _ = io.Copy(p, io.MultiReader(bytes.NewBufferString("HTTP/1.1 200 OK\r\n\r\n"), far)) }()
		_, _ = io.Copy(far, p.reader)
	})
	c.Proxy = &url.URL{Scheme: "http", Host: proxy.Address, User: url.UserPassword("u", "p")}
	mustPay(t, c, 10)
	c.Proxy.User = nil
	if _, err := do(t, c, payment(10)); !errors.Is(err, ErrNotSent) || !strings.Contains(err.Error(), "407") {
		t.Errorf("got %v", err)
	}
}

func TestASlowConnectionAsksBeforeItSends(t *testing.T) {
	for _, verdict := range []error{nil, errors.New("no")} {
		stalled := make(chan bool)
		c := serveTLS(t, &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
			<-stalled
			return nil, nil
		}})
		r := payment(10)
		r.Stalled = func() func() error {
			close(stalled)
			return func() error { return verdict }
		}
		if _, err := do(t, c, r); !errors.Is(err, verdict) || errors.Is(err, ErrNotSent) != (verdict != nil) {
			t.Errorf("got %v; want %v", err, verdict)
		}
	}
}
