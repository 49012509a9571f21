package jws

import (
	"encoding/base64"
	"io"
	"strings"
	"sync"

	simd "github.com/segmentio/asm/base64"

	"example.com/sealgate"
)

// Input is a JWS signing input (RFC 7515 section 5.1, step 5).
type Input struct {
	// Protected is the protected header in base64url.
	Protected string
	Payload   []byte
	// Unencoded signs the payload as it is (RFC 7797).
	Unencoded bool
}

// A payload is encoded one chunk at a time, so memory does not grow with its size.
// The chunk is a multiple of three bytes, and stays in the processor's first cache.
const (
	chunkSize   = 3 << 12
	encodedSize = 4 << 12
)

var buffers = sync.Pool{New: func() any { return new([encodedSize]byte) }}

// Feed writes the signing input to w.
func (in Input) Feed(w io.Writer) {
	buffer := buffers.Get().(*[encodedSize]byte)
	defer buffers.Put(buffer)
	_, _ = w.Write(append(append(buffer[:0], in.Protected...), '.'))
	if in.Unencoded {
		_, _ = w.Write(in.Payload)
		return
	}
	for rest := in.Payload; len(rest) > 0; {
		chunk := rest[:min(len(rest), chunkSize)]
		encoded := buffer[:base64.RawURLEncoding.EncodedLen(len(chunk))]
		simd.RawURLEncoding.Encode(encoded, chunk)
		_, _ = w.Write(encoded)
		rest = rest[len(chunk):]
	}
}

// Encode returns data in base64url with no padding.
func Encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

var strictBase64 = base64.RawURLEncoding.Strict()

// Decode reads base64url, which has one spelling for each value: no padding, line
// breaks or stray bits (RFC 7515 section 2). what names the value in errors.
func Decode(what, encoded string) ([]byte, error) {
	data, err := strictBase64.DecodeString(encoded)
	if err != nil || strings.IndexByte(encoded, '\n') >= 0 || strings.IndexByte(encoded, '\r') >= 0 {
		return nil, sealgate.Malformed.Errorf("%s is not unpadded base64url", what)
	}
	return data, nil
}
