// Package keydir reads a folder in which each file is named for the sender whose keys it holds.
// One broken file does not spoil the others.
package keydir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/sealgate/internal/platform/hsm"
)

// Extensions are the ends of the names that count in a folder.
type Extensions []string

func (e Extensions) String() string {
	if len(e) == 1 {
		return e[0]
	}
	return strings.Join(e[:len(e)-1], ", ") + " or " + e[len(e)-1]
}

// The two kinds of folder.
var (
	PublicKeys = Extensions{".pem", ".crt", ".cer", ".cert", ".der", ".pub", ".jwk", ".jwks", ".json"}
	Secrets    = Extensions{".secret"}
)

// Sender returns the sender that a file is named for.
func Sender(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// A File is what one of a folder's files holds.
type File[T any] struct {
	Name  string
	Value T
}

// A Reading is a folder at one time.
type Reading[T any] struct {
	// Files are in order of name.
	Files []File[T]
	// Ignored has a reason for each entry that is not a sender's file, but for names that start with a dot.
	Ignored []error
	// Broken has the error of each file that could not be loaded.
	Broken []error
}

// Read loads each sender's file, following symbolic links. A file that is there and cannot be loaded
// keeps what it has in last, an earlier reading's Files. An error is about the folder itself.
func Read[T any](
	dir string, extensions Extensions, last []File[T], load func(path string) (T, error),
) (r Reading[T], _ error) {
	if err := hsm.CheckNotURI(dir); err != nil {
		return r, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return r, err
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		if strings.HasPrefix(name, ".") { // which covers the ..data entries of a Kubernetes volume
			continue
		}
		info, err := os.Stat(path)
		switch {
		case err == nil && !info.Mode().IsRegular():
			r.Ignored = append(r.Ignored, fmt.Errorf("%s: ignored, since it is not a file", path))
			continue
		case !slices.Contains(extensions, strings.ToLower(filepath.Ext(name))):
			r.Ignored = append(r.Ignored, fmt.Errorf("%s: ignored, since its name does not end in %s",
				path, extensions))
			continue
		case err == nil:
			var value T
			if value, err = load(path); err == nil {
				r.Files = append(r.Files, File[T]{name, value})
				continue
			}
		}
		r.Broken = append(r.Broken, err)
		i, known := slices.BinarySearchFunc(last, name, func(f File[T], name string) int {
			return strings.Compare(f.Name, name)
		})
		// A link whose target is gone is a key that was removed.
		if known && !errors.Is(err, fs.ErrNotExist) {
			r.Files = append(r.Files, last[i])
		}
	}
	return r, nil
}

// ReadAll is [Read] for the first time, when a broken file is an error.
func ReadAll[T any](dir string, extensions Extensions, load func(path string) (T, error)) (Reading[T], error) {
	r, err := Read(dir, extensions, nil, load)
	if len(r.Broken) > 0 {
		return Reading[T]{}, r.Broken[0]
	}
	return r, err
}
