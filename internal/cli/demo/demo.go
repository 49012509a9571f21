// Package demo shows each scheme at work. It runs a real outbound gateway, a real
// inbound gateway and a small backend on loopback, with a wire between the gateways
// that can tamper.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/schemekit"
)

// Options say what follows the play.
type Options struct {
	// Stay keeps the demo running until its context ends, with a console and traffic for it.
	Stay bool
	// Open, if set, is then given the console's URL.
	Open func(url string)
}

// Run plays every scheme's demo, and fails if any outcome is wrong.
func Run(ctx context.Context, out io.Writer, options Options) (err error) {
	var cast []schemekit.Scheme
	for _, scheme := range registry.All {
		if scheme.Demo != nil {
			cast = append(cast, scheme)
		}
	}
	s, err := newStage(cast, options.Stay)
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}

	fmt.Fprintln(out, "client -> outbound gateway (signs) -> wire -> inbound gateway (verifies) -> backend")
	for _, scheme := range cast {
		fmt.Fprintf(out, "\n%s: %s\n", scheme.Name, scheme.Summary)
		if err := s.play(ctx, out, scheme); err != nil {
			return fmt.Errorf("the %s demo went wrong: %w", scheme.Name, err)
		}
	}
	fmt.Fprintln(out, "\nEvery genuine message reached the backend, and no tampered one did.")
	if !options.Stay {
		fmt.Fprintln(out, `Try it by hand with "sealgate demo --stay", or start your own with "sealgate init".`)
		return nil
	}
	if err := s.startTraffic(ctx); err != nil {
		return err
	}
	if err := s.printInvitation(ctx, out, cast); err != nil {
		return err
	}
	if options.Open != nil {
		options.Open(s.consoleURL())
	}
	<-ctx.Done()
	return nil
}

// play sends one genuine message and one that the wire tampers with.
func (s *stage) play(ctx context.Context, out io.Writer, scheme schemekit.Scheme) error {
	request, response, arrived, err := s.attempt(ctx, scheme, 1, false)
	switch {
	case err != nil:
		return err
	case response.Status != http.StatusOK || arrived == nil:
		return fmt.Errorf("the genuine message got %d: %s", response.Status, response.Body)
	}
	fmt.Fprintf(out, "  genuine   %s %s: 200, the backend saw Sealgate-Signer: %s\n",
		request.Method, request.Path(), strings.Join(arrived.Header.Values("Sealgate-Signer"), ", "))

	_, response, arrived, err = s.attempt(ctx, scheme, 2, true)
	if err != nil {
		return err
	}
	reason := sealgate.Reason(response.Header.Get("Sealgate-Reason"))
	if arrived != nil || reason != sealgate.SignatureMismatch && reason != sealgate.BindingMismatch {
		return fmt.Errorf("the tampered message got %d: %s", response.Status, response.Body)
	}
	fmt.Fprintf(out, "  tampered  %s became %s: %d %s, the backend saw nothing\n",
		scheme.Demo.Tamper.From, scheme.Demo.Tamper.To, response.Status, reason)
	return nil
}

// attempt sends a scheme's nth message. arrived is what the backend saw, if anything.
func (s *stage) attempt(
	ctx context.Context, scheme schemekit.Scheme, n int, tampered bool,
) (request, response, arrived *sealgate.Message, err error) {
	if request, err = s.compose(ctx, scheme, n, tampered); err != nil {
		return nil, nil, nil, err
	}
	s.arrived.Store(nil)
	response, err = s.send(ctx, s.outbound.Addr("outbound"), request)
	return request, response, s.arrived.Load(), err
}

func (s *stage) compose(ctx context.Context, scheme schemekit.Scheme, n int, tampered bool) (*sealgate.Message, error) {
	m, err := scheme.Demo.Message(n, func(m *sealgate.Message) (*sealgate.Message, error) {
		return s.send(ctx, s.outbound.Addr("outbound"), m)
	})
	if err != nil {
		return nil, err
	}
	m = m.Clone()
	if tampered {
		m.Header.Set(tamperHeader, scheme.Name)
	}
	return m, nil
}
