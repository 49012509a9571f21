// Package hsm signs with keys in a PKCS#11 token. Without the pkcs11 build tag it only
// reads URIs, so that the default build needs no cgo.
package hsm

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/sealgate/internal/platform/memo"
)

const prefix = "pkcs11:"

// IsURI reports whether location is meant as a PKCS#11 URI. If so it may hold a PIN, and
// must not be printed.
func IsURI(location string) bool {
	location = strings.TrimSpace(location)
	return len(location) >= len(prefix) && strings.EqualFold(location[:len(prefix)], prefix)
}

var pinValue = memo.Regexp(`(?i)(pin-value=).*?([;&]|: |$)`)

// HidePIN returns a line that may quote a URI, such as an error about a file of that
// name, without the PIN.
func HidePIN(line string) string { return pinValue().ReplaceAllString(line, "$1[redacted]$2") }

// The attributes of RFC 7512 section 2.3.
var (
	tokenAttributes = []string{
		"token", "serial", "manufacturer", "model", "slot-id", "slot-description", "slot-manufacturer",
		"library-manufacturer", "library-description", "library-version",
	}
	otherAttributes = []string{"object", "id", "type", "module-path", "module-name", "pin-source", "pin-value"}
)

// A URI names a private key (RFC 7512). Printing it shows no PIN.
type URI struct {
	// attributes are decoded, and have no pin-value.
	attributes map[string]string
	// pin is a function, since fmt cannot see into one.
	pin func() string
}

// ParseURI reads a URI. Its errors quote nothing of the text.
func ParseURI(text string) (URI, error) {
	if !IsURI(text) {
		return URI{}, errors.New("this is not a PKCS#11 URI")
	}
	path, query, _ := strings.Cut(strings.TrimSpace(text)[len(prefix):], "?")
	// Older tools put the query's attributes in the path, so either place will do.
	parts := slices.DeleteFunc(append(strings.Split(path, ";"), strings.Split(query, "&")...), func(part string) bool {
		return part == ""
	})
	known, found := slices.Concat(tokenAttributes, otherAttributes), map[string]string{}
	for i, part := range parts {
		name, encoded, hasValue := strings.Cut(part, "=")
		name = strings.ToLower(name)
		if !hasValue || !slices.Contains(known, name) {
			return URI{}, fmt.Errorf("attribute %d of the PKCS#11 URI is not NAME=VALUE with one of %s",
				i+1, strings.Join(known, ", "))
		}
		if _, repeated := found[name]; repeated {
			return URI{}, fmt.Errorf("the PKCS#11 URI has %s twice; give it once", name)
		}
		// After a wrong separator the rest, and so a PIN, would be shown as this value.
		if strings.ContainsAny(encoded, ";?") || strings.Contains(strings.ToLower(encoded), "pin-value") {
			return URI{}, fmt.Errorf("the %s of the PKCS#11 URI runs into another attribute; write ; "+
				"between those before the ? and & between those after it", name)
		}
		value, err := url.PathUnescape(encoded)
		if err != nil {
			return URI{}, fmt.Errorf("the %s of the PKCS#11 URI has a %% that starts no escape; write it as %%25", name)
		}
		found[name] = value
	}
	if err := checkAttributes(found); err != nil {
		return URI{}, fmt.Errorf("the PKCS#11 URI %w", err)
	}
	pin := found["pin-value"]
	delete(found, "pin-value")
	return URI{found, func() string { return pin }}, nil
}

func checkAttributes(found map[string]string) error {
	path, name, source := found["module-path"], found["module-name"], found["pin-source"]
	kind, hasKind := found["type"]
	slot, hasSlot := found["slot-id"]
	number, err := strconv.ParseUint(slot, 10, 64)
	switch {
	case (path == "") == (name == ""):
		return errors.New("needs either module-path or module-name, " +
			"as in pkcs11:token=bank;object=seal?module-path=/usr/lib/softhsm/libsofthsm2.so")
	case path != "" && !filepath.IsAbs(path), strings.ContainsAny(name, `/\*[`):
		return errors.New("must give an absolute module-path, or a module-name with no folder")
	case hasKind && kind != "private":
		return errors.New("must name a private key; write type=private, or leave type out")
	case hasSlot && err != nil:
		return errors.New("must give slot-id in decimal")
	case source != "" && found["pin-value"] != "":
		return errors.New("has both pin-source and pin-value; keep pin-source")
	case strings.HasPrefix(source, "|"):
		return errors.New("names a program as its pin-source, and none is run; name a file")
	}
	if hasSlot {
		found["slot-id"] = strconv.FormatUint(number, 10)
	}
	if version, ok := found["library-version"]; ok && !strings.Contains(version, ".") {
		found["library-version"] = version + ".0"
	}
	return nil
}

// PIN returns pin-value, or "".
func (u URI) PIN() string { return u.pin() }

// PINFile returns the path that pin-source names, or "".
func (u URI) PINFile() string {
	source := u.attributes["pin-source"]
	if path, ok := strings.CutPrefix(source, "file:"); ok {
		return strings.TrimPrefix(path, "//")
	}
	return source
}

// String returns the attributes that name the token and the key.
func (u URI) String() string {
	var parts []string
	for _, name := range slices.Concat(tokenAttributes, []string{"object", "id"}) {
		if value, ok := u.attributes[name]; ok {
			parts = append(parts, name+"="+url.PathEscape(value))
		}
	}
	return prefix + strings.Join(parts, ";")
}

// ErrUnsupported is the error for any URI in a build without the pkcs11 tag.
var ErrUnsupported = errors.New(
	"this build cannot use a key in an HSM; make one that can with: CGO_ENABLED=1 go build -tags pkcs11 ./cmd/sealgate")

// CheckNotURI refuses a path that holds a PKCS#11 URI, and does not show it, since it may hold a PIN.
// A configuration's folder may have been put before it, or its start mistyped.
func CheckNotURI(path string) error {
	path = strings.ToLower(path)
	if strings.Contains(path, "pkcs11:") || strings.Contains(path, "pin-value=") {
		return errors.New("a file is needed here; a pkcs11: URI can name only a key that signs")
	}
	return nil
}
