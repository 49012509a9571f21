package store

import (
	"bufio"
	"errors"
	"net"
	"net/http"

	"example.com/sealgate/internal/ledger/delivery"
)

// An outcomeWriter notes what a response's status says of its request.
type outcomeWriter struct {
	http.ResponseWriter
	outcome delivery.Outcome
}

func (w *outcomeWriter) note(status int) {
	if w.outcome.State == "" && status >= http.StatusOK {
		w.outcome = delivery.OfAnswer(status, w.Header(), true)
	}
}

// result returns the outcome once the handler of r has returned. To write nothing is to answer 200,
// unless r was cancelled or ran out of time: that is how a handler gives up.
func (w *outcomeWriter) result(r *http.Request) delivery.Outcome {
	if w.outcome.State == "" && r.Context().Err() != nil {
		return delivery.Outcome{State: delivery.Unknown}
	}
	w.note(http.StatusOK)
	return w.outcome
}

func (w *outcomeWriter) WriteHeader(status int) {
	w.note(status)
	w.ResponseWriter.WriteHeader(status)
}

func (w *outcomeWriter) Write(p []byte) (int, error) {
	w.note(http.StatusOK)
	return w.ResponseWriter.Write(p)
}

// Flush implements http.Flusher.
func (w *outcomeWriter) Flush() { _ = w.FlushError() }

// FlushError is for http.ResponseController. A response that is held for signing cannot be flushed, and
// its status is then still open.
func (w *outcomeWriter) FlushError() error {
	err := http.NewResponseController(w.ResponseWriter).Flush()
	if !errors.Is(err, http.ErrNotSupported) {
		w.note(http.StatusOK)
	}
	return err
}

// Hijack implements http.Hijacker. What is then answered on the connection cannot be seen.
func (w *outcomeWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffers, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil && w.outcome.State == "" {
		w.outcome.State = delivery.Unknown
	}
	return conn, buffers, err
}

// Unwrap is for http.ResponseController.
func (w *outcomeWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
