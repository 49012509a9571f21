package keys

import (
	"fmt"
	"io"
	"os"

	"example.com/sealgate/internal/platform/hsm"
)

const (
	// maxFileSize leaves room for a system's whole bundle of CA certificates.
	maxFileSize = 4 << 20
	// maxTrustFileSize leaves room for every service on the EU's trusted lists.
	maxTrustFileSize = 32 << 20
)

// load reads and parses a file, and names it in any error.
func load[T any](path string, parse func([]byte) (T, error)) (T, error) {
	return loadUpTo(path, maxFileSize, parse)
}

func loadUpTo[T any](path string, limit int, parse func([]byte) (T, error)) (T, error) {
	var none T
	if err := hsm.CheckNotURI(path); err != nil {
		return none, err
	}
	f, err := os.Open(path)
	if err != nil {
		return none, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if err != nil {
		return none, err
	}
	if len(data) > limit {
		return none, fmt.Errorf("%s: the file is over %d MiB, too large for a key; check the path", path, limit>>20)
	}
	value, err := parse(data)
	if err != nil {
		return none, fmt.Errorf("%s: %w", path, err)
	}
	return value, nil
}
