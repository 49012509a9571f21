package keys

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"unicode"
	"unicode/utf8"

	"example.com/sealgate/internal/platform/keydir"
	"example.com/sealgate/internal/platform/textfile"
)

const redacted = "[redacted]"

// A Secret is a shared secret or a passphrase. It shows as "[redacted]" in fmt,
// slog and JSON. The zero value means that there is none.
type Secret struct {
	// fmt cannot call Format on an unexported field, and prints what it finds
	// by reflection. It follows one pointer, but never two.
	value **[]byte
}

// NewSecret returns a copy of value as a Secret. An empty value gives the zero Secret.
func NewSecret(value []byte) Secret {
	if len(value) == 0 {
		return Secret{}
	}
	return Secret{new(new(slices.Clip(bytes.Clone(value))))}
}

// LoadSecret reads a file, less one final LF or CRLF. An empty secret is an error.
// Text that was saved with a byte-order mark or as UTF-16 is read as that text.
func LoadSecret(path string) (Secret, error) {
	return load(path, parseSecret)
}

func parseSecret(data []byte) (Secret, error) {
	if text, err := textfile.Decode(data); err == nil && isTyped(text, textfile.IsUTF16(data)) {
		data = text
	}
	if line, ok := bytes.CutSuffix(data, []byte("\n")); ok {
		data = bytes.TrimSuffix(line, []byte("\r"))
	}
	if len(data) == 0 {
		return Secret{}, errors.New("the file is empty; put the secret in it")
	}
	return NewSecret(data), nil
}

// isTyped tells text from a binary secret that starts like a mark. Most bytes can be
// read as UTF-16, so there only ASCII, or the line end that a shell adds, is a sign.
func isTyped(text []byte, fromUTF16 bool) bool {
	line := bytes.TrimRight(text, "\r\n")
	return isASCIIText(text) ||
		utf8.Valid(line) && !bytes.ContainsFunc(line, unicode.IsControl) && (!fromUTF16 || len(line) < len(text))
}

func isASCIIText(data []byte) bool {
	return !bytes.ContainsFunc(data, func(r rune) bool { return r > '~' || r < ' ' && r != '\r' && r != '\n' })
}

// Bytes returns the secret itself, which the caller must not change.
func (s Secret) Bytes() []byte {
	if s.value == nil {
		return nil
	}
	return **s.value
}

// IsZero reports whether there is no secret.
func (s Secret) IsZero() bool { return s.value == nil }

// String returns "[redacted]".
func (Secret) String() string { return redacted }

// Format writes "[redacted]" for every verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue returns "[redacted]".
func (Secret) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText returns "[redacted]".
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// Lookup makes s a [SecretSource] that answers for every sender. The zero Secret
// answers for none.
func (s Secret) Lookup(context.Context, string) ([]Secret, error) {
	if s.IsZero() {
		return nil, nil
	}
	return []Secret{s}, nil
}

// A SecretSource finds a sender's live secrets. It must be safe for concurrent use.
type SecretSource interface {
	// Lookup returns no secrets and a nil error for an unknown id. The id comes
	// from a message that is not yet verified, so it may hold anything. The
	// caller must not change the result.
	Lookup(ctx context.Context, id string) ([]Secret, error)
}

// A SecretSet is an immutable [SecretSource]. A nil or zero SecretSet is empty.
type SecretSet struct {
	byID map[string][]Secret
}

// NewSecretSet returns a set of each sender's live secrets. Zero Secrets are left
// out, as anyone could sign with one.
func NewSecretSet(secrets map[string][]Secret) *SecretSet {
	s := &SecretSet{byID: make(map[string][]Secret, len(secrets))}
	for id, own := range secrets {
		s.byID[id] = slices.Clip(slices.DeleteFunc(slices.Clone(own), Secret.IsZero))
	}
	return s
}

// LoadSecretDir reads ID.secret for each sender, as [LoadSecret] does. It follows
// symbolic links and passes over names that start with a dot.
func LoadSecretDir(dir string) (*SecretSet, error) {
	reading, err := keydir.ReadAll(dir, keydir.Secrets, LoadSecret)
	if err != nil {
		return nil, err
	}
	secrets := map[string][]Secret{}
	for _, file := range reading.Files {
		id := keydir.Sender(file.Name)
		secrets[id] = append(secrets[id], file.Value)
	}
	return NewSecretSet(secrets), nil
}

// Lookup returns the sender's secrets. It never fails and does not allocate.
func (s *SecretSet) Lookup(_ context.Context, id string) ([]Secret, error) {
	if s == nil {
		return nil, nil
	}
	return s.byID[id], nil
}

// All yields every secret with its sender, in order of ID.
func (s *SecretSet) All() iter.Seq2[string, Secret] {
	return func(yield func(string, Secret) bool) {
		if s == nil {
			return
		}
		for _, id := range slices.Sorted(maps.Keys(s.byID)) {
			for _, secret := range s.byID[id] {
				if !yield(id, secret) {
					return
				}
			}
		}
	}
}
