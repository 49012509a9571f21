// Package schemes is the table of schemes that the commands and the gateway offer.
package schemes

import (
	"slices"

	"example.com/sealgate/internal/driver"
	"example.com/sealgate/scheme/fspiop"
)

// All lists the schemes, in the order in which help and the demo show them.
var All = []driver.Scheme{
	fspiop.Driver(),
}

// Find returns the scheme with this name, or nil.
func Find(name string) *driver.Scheme {
	if i := slices.IndexFunc(All, func(s driver.Scheme) bool { return s.Name == name }); i >= 0 {
		return &All[i]
	}
	return nil
}

// Names lists the schemes' names.
func Names() []string {
	names := make([]string, len(All))
	for i := range All {
		names[i] = All[i].Name
	}
	return names
}
