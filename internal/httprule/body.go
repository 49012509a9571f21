package httprule

import (
	"bytes"
	"errors"
	"io"
	"net/http"
)

// ErrBodyTooLarge is the error for a body past its limit.
var ErrBodyTooLarge = errors.New("the body is over the limit")

// firstRead is how much is allocated for a body before any of it has arrived.
const firstRead = 32 << 10

// ReadBody reads a whole body of at most limit bytes. length is the declared size,
// or negative if there is none. reserve, unless nil, is asked before each allocation,
// with the size of the whole body's buffer, and may refuse it.
//
// A declared size is believed only once the body's first part has arrived, so
// headers alone cannot tie up memory.
func ReadBody(body io.Reader, length, limit int64, reserve func(size int64) error) ([]byte, error) {
	if length > limit {
		return nil, ErrBodyTooLarge
	}
	if length == 0 || body == nil {
		return nil, nil
	}
	var data []byte
	for {
		// The spare byte lets the read that finds the end, or the excess, succeed.
		if len(data) == cap(data) {
			size := nextSize(int64(len(data)), length, limit)
			if reserve != nil {
				if err := reserve(size); err != nil {
					return nil, err
				}
			}
			data = append(make([]byte, 0, size+1), data...)
		}
		n, err := body.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		switch size := int64(len(data)); {
		case size > limit:
			return nil, ErrBodyTooLarge
		case errors.Is(err, io.EOF) && size < length:
			return nil, io.ErrUnexpectedEOF
		case errors.Is(err, io.EOF):
			return data, nil
		case err != nil:
			return nil, err
		}
	}
}

func nextSize(have, length, limit int64) int64 {
	switch {
	case have == 0 && length > 0:
		return min(length, firstRead)
	case have == 0:
		return min(limit, firstRead)
	case have <= length:
		return length
	default:
		return min(limit, 2*have)
	}
}

// ResponseLength returns the number of body bytes that a response declares it will
// send, or -1. The answer to HEAD declares a length and sends nothing.
func ResponseLength(response *http.Response) int64 {
	if response.Body == http.NoBody || response.Request != nil && response.Request.Method == http.MethodHead {
		return 0
	}
	return response.ContentLength
}

// SetBody gives an outgoing request its body.
//
// With GetBody, net/http sends a request again if a kept-alive connection fails
// before anything was written, which is safe. If there is an idempotency key it does
// so afterwards too, which would deliver a payment twice behind the replay guard.
func SetBody(r *http.Request, body []byte) {
	r.Body, r.GetBody, r.ContentLength = nil, nil, int64(len(body))
	if len(body) == 0 {
		return
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	if r.Header["Idempotency-Key"] == nil && r.Header["X-Idempotency-Key"] == nil {
		r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	}
}
