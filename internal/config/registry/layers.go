package registry

import (
	"fmt"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
)

// Layers returns the schemes' verifiers in one that a Go program built, in the order of verifying.
func Layers(v sealgate.Verifier) (layers []schemekit.Layer, _ error) {
	if wrapper, ok := v.(interface{ Unwrap() []sealgate.Verifier }); ok {
		for _, inner := range wrapper.Unwrap() {
			found, err := Layers(inner)
			if err != nil {
				return nil, err
			}
			layers = append(layers, found...)
		}
	}
	for i := 0; i < len(All) && layers == nil; i++ {
		env := new(schemekit.Env)
		if options := All[i].Describe(env, v); options != nil {
			layers = append(layers, schemekit.Layer{Scheme: &All[i], Options: options, Env: env, Verifier: v})
		}
	}
	if layers == nil {
		return nil, fmt.Errorf("the verifier, a %T, is not from a scheme's package; "+
			"if it wraps some that are, and needs all of them to hold, in order, "+
			"give it the method Unwrap() []sealgate.Verifier", v)
	}
	return layers, nil
}
