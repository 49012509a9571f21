package explain

import (
	"context"

	"example.com/sealgate/internal/schemekit"
)

// RunLayers is [Run] for a Verifier that is a stack of layers, which take the place of c's Options and
// Env. It explains the first that fails, on the payload of those before it, and returns that layer.
// c.Policy must have its clock.
func RunLayers(ctx context.Context, c Case, layers []schemekit.Layer) (*Report, schemekit.Layer, error) {
	chosen := layers[0]
	for i, m := 0, c.Message; len(layers) > 1 && i < len(layers); i++ {
		proof, err := layers[i].Verifier.Check(ctx, m, c.Policy.Now())
		if err != nil {
			chosen, c.Verifier, c.Message = layers[i], layers[i].Verifier, m
			break
		}
		m = proof.Payload
	}
	c.Options, c.Env = chosen.Options, chosen.Env
	report, err := Run(ctx, c)
	return report, chosen, err
}
