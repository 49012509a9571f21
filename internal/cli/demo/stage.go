package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/gateway/console"
	"example.com/sealgate/internal/gateway/standard"
	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/internal/schemekit"
)

// tamperHeader names the scheme whose tampering the wire is to apply.
const tamperHeader = "Demo-Tamper"

const anyLoopbackPort = "127.0.0.1:0"

// A stage is the servers of a demo.
type stage struct {
	cast              []schemekit.Scheme
	dir               string
	inbound, outbound *gateway.Gateway
	transport         http.Transport
	// arrived is the last request that the backend saw.
	arrived atomic.Pointer[sealgate.Message]
	closers []func() error
}

// newStage returns a stage that must be closed, even with an error.
func newStage(cast []schemekit.Scheme, withConsole bool) (s *stage, err error) {
	s = &stage{cast: cast}
	s.transport.DisableKeepAlives, s.transport.DisableCompression = true, true
	if s.dir, err = os.MkdirTemp("", "sealgate-demo-"); err != nil {
		return s, err
	}
	s.closers = append(s.closers, func() error { return os.RemoveAll(s.dir) })
	if err := writeKeys(s.dir); err != nil {
		return s, err
	}
	backend, err := s.serve(s.backend)
	if err != nil {
		return s, err
	}
	if s.inbound, err = s.startGateway("inbound", inboundConfig(cast, backend, withConsole)); err != nil {
		return s, err
	}
	wire, err := s.serve(s.wire)
	if err != nil {
		return s, err
	}
	s.outbound, err = s.startGateway("outbound", outboundConfig(cast, wire))
	return s, err
}

func (s *stage) consoleURL() string { return "http://" + s.inbound.Addr(console.Listener) }

func (s *stage) close() (err error) {
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	return err
}

func (s *stage) startGateway(name, text string) (*gateway.Gateway, error) {
	path := filepath.Join(s.dir, name+".yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return nil, err
	}
	c, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	log, err := os.Create(filepath.Join(s.dir, name+".log"))
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, log.Close)
	g, err := standard.Start(c, log)
	if err == nil {
		s.closers = append(s.closers, g.Shutdown)
	}
	return g, err
}

// serve starts a server that answers whole messages, and returns its address.
func (s *stage) serve(answer func(context.Context, *sealgate.Message) (*sealgate.Message, error)) (string, error) {
	return s.listen(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := sealgate.Limits{}.ReadBody(r.Body, r.ContentLength)
		m := &sealgate.Message{
			Method: r.Method, Target: r.RequestURI, Host: r.Host, URLScheme: "http", Header: r.Header, Body: body,
		}
		if err == nil {
			m, err = answer(r.Context(), m)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		_ = m.WriteResponse(w) // the caller has gone
	}))
}

// listen starts a server, and returns its address.
func (s *stage) listen(handler http.Handler) (string, error) {
	listener, err := net.Listen("tcp", anyLoopbackPort)
	if err != nil {
		return "", err
	}
	server := &http.Server{ReadTimeout: time.Minute, Handler: handler}
	go func() { _ = server.Serve(listener) }() // it ends with Close
	s.closers = append(s.closers, server.Close)
	return listener.Addr().String(), nil
}

// backend says what the gateway gave it.
func (s *stage) backend(_ context.Context, m *sealgate.Message) (*sealgate.Message, error) {
	s.arrived.Store(m)
	hangUpIfAsked(m)
	for _, scheme := range s.cast {
		if scheme.Demo.Backend != nil {
			if response := scheme.Demo.Backend(m); response != nil {
				return response, nil
			}
		}
	}
	body, err := json.Marshal(struct {
		Scheme  string   `json:"scheme"`
		Signers []string `json:"signers"`
		Replay  bool     `json:"replay"`
		Payload string   `json:"payload"`
	}{
		m.Header.Get("Sealgate-Scheme"), m.Header.Values("Sealgate-Signer"),
		m.Header.Get("Sealgate-Replay") != "", string(m.Body),
	})
	return &sealgate.Message{
		Status: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}}, Body: append(body, '\n'),
	}, err
}

// wire carries a signed request to the inbound gateway, tampering if it is asked to.
func (s *stage) wire(ctx context.Context, m *sealgate.Message) (*sealgate.Message, error) {
	for _, scheme := range s.cast {
		from, to := scheme.Demo.Tamper.From, scheme.Demo.Tamper.To
		switch {
		case m.Header.Get(tamperHeader) != scheme.Name:
		case bytes.Contains(m.Body, []byte(from)):
			m.Body = bytes.Replace(m.Body, []byte(from), []byte(to), 1)
		default:
			m.Target = strings.Replace(m.Target, from, to, 1)
		}
	}
	if err := s.befall(ctx, m); err != nil {
		return nil, err
	}
	return s.send(ctx, s.inbound.Addr("inbound"), m)
}

func (s *stage) send(ctx context.Context, address string, m *sealgate.Message) (*sealgate.Message, error) {
	request := &http.Request{
		Method: m.Method, URL: httprule.URL("http", address, m.Target), Host: m.Host, Header: m.Clone().Header,
	}
	httprule.SetBody(request, m.Body)
	response, err := s.transport.RoundTrip(request.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := sealgate.Limits{}.ReadBody(response.Body, httprule.ResponseLength(response))
	return &sealgate.Message{Status: response.StatusCode, Header: response.Header, Body: body}, err
}
