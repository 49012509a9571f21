// Package recipe signs and verifies requests and responses by a partner's own rules, which a
// few lines of YAML describe:
//
//	name: acme
//	algorithm: hmac-sha256
//	input: "{method}\n{path}\n{time}\n{body | sha256 | hex}"
//	time: {header: X-Timestamp, format: seconds}
//	signature: {header: X-Signature, pattern: "v1={value}", encoding: hex}
//
// [Parse] reads such a text, and [Preset] returns the recipe of a well-known provider.
// docs/reference/schemes/recipe.md has the grammar and the presets.
//
// A signature protects only the parts that its recipe names. "sealgate recipe check" lists the rest.
package recipe

import "example.com/sealgate/internal/format/recipefile"

const name = "recipe"

// A Recipe is one partner's way to sign. It is immutable, and holds no key.
type Recipe struct{ file *recipefile.Recipe }

// Parse reads a recipe. An error gives the line of the fault.
func Parse(text []byte) (*Recipe, error) { return wrap(recipefile.Parse(text)) }

// Preset returns a recipe that comes with the package, such as "stripe".
func Preset(name string) (*Recipe, error) { return wrap(recipefile.Preset(name)) }

func wrap(file *recipefile.Recipe, err error) (*Recipe, error) {
	if err != nil {
		return nil, err
	}
	return &Recipe{file}, nil
}
