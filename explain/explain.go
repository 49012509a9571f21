// Package explain says why a message was refused, as the command "sealgate explain" does. It undoes
// known mistakes one by one, and names a mistake only if the signature then verifies.
package explain

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/explain"
	"example.com/sealgate/internal/schemekit/credential"
)

// A Report is the explanation of a refusal. It holds no secret and no credential. It is for the
// operator, and tells more than a caller should be told unasked.
type Report struct {
	// Refusal is the verdict of the policy and the verifier.
	Refusal *sealgate.Error
	// Cause names the mistake, such as "body_indented", or is "unknown".
	Cause string
	// What says what the signer did, and Fix who must change what. Both may be empty for an unknown cause.
	What, Fix string
	// SigningInput is the bytes that the signature had to be over, less any credential in them.
	SigningInput []byte
}

// Refusal verifies m as [sealgate.Policy.Verify] would, but with no Guard, and explains a refusal. The
// report is nil if m passes. An error means that no verdict was reached, or that ctx ended the search.
// To explain a saved message, set policy.Now to when it came.
//
// v must be from a scheme's package, or combine some that are. The search can keep a core busy for 30
// seconds unless ctx ends first, so do not let strangers start one at will.
func Refusal(ctx context.Context, policy sealgate.Policy, v sealgate.Verifier, m *sealgate.Message) (*Report, error) {
	if m == nil {
		return nil, errors.New("explain: there is no message")
	}
	layers, err := registry.Layers(v)
	if err != nil {
		return nil, fmt.Errorf("explain: %w", err)
	}
	policy.Guard = nil
	if policy.Now == nil {
		policy.Now = time.Now
	}
	found, _, err := explain.RunLayers(ctx, explain.Case{Verifier: v, Policy: policy, Message: m}, layers)
	if err != nil || found.Refusal == nil {
		return nil, err
	}
	if found.CutShort && ctx.Err() != nil {
		return nil, fmt.Errorf("explain: %w", ctx.Err())
	}
	return &Report{
		Refusal: &sealgate.Error{Reason: found.Refusal.Reason, Detail: credential.MaskText(found.Refusal.Detail)},
		Cause:   found.Cause, What: found.What, Fix: found.Fix, SigningInput: found.Input.Shown,
	}, nil
}
