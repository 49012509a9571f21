package sealgate

import (
	"context"
	"errors"
	"time"
)

// StackSigners returns a signer that applies each of signers in turn. Put the one
// that wraps the body before the one that signs the HTTP message.
func StackSigners(signers ...Signer) Signer {
	if len(signers) == 1 {
		return signers[0]
	}
	return signerStack(signers)
}

type signerStack []Signer

func (s signerStack) Sign(ctx context.Context, m *Message) (*Message, error) {
	if len(s) == 0 {
		return nil, errors.New("sealgate: no signers in the stack")
	}
	for _, signer := range s {
		var err error
		if m, err = signer.Sign(ctx, m); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (s signerStack) Spellings() (all []string) {
	for _, signer := range s {
		all = append(all, spellings(signer)...)
	}
	return all
}

func spellings(signer Signer) []string {
	if speller, ok := signer.(Speller); ok {
		return speller.Spellings()
	}
	return nil
}

// StackVerifiers returns a verifier for which all of verifiers must hold, in order,
// each on the payload of the one before. The first writes the refusals. The last
// names the result's scheme and signers, so put the one for the body last.
func StackVerifiers(verifiers ...Verifier) Verifier {
	if len(verifiers) == 1 {
		return verifiers[0]
	}
	return verifierStack(verifiers)
}

type verifierStack []Verifier

func (s verifierStack) Check(ctx context.Context, m *Message, now time.Time) (*Proof, error) {
	if len(s) == 0 {
		return nil, errors.New("sealgate: no verifiers in the stack")
	}
	whole := &Proof{Payload: m, Anonymous: true, Replay: ReplayAllow}
	for _, verifier := range s {
		proof, err := check(ctx, verifier, whole.Payload, now)
		if err != nil {
			return nil, err
		}
		whole.Scheme, whole.Payload = proof.Scheme, proof.Payload
		whole.Signatures = append(whole.Signatures, proof.Signatures...)
		whole.Anonymous = whole.Anonymous && proof.Anonymous
		whole.MethodMayBeUnsigned = whole.MethodMayBeUnsigned || proof.MethodMayBeUnsigned
		whole.Replay = stricter(whole.Replay, proof.Replay)
	}
	for i := range whole.Signatures {
		whole.Signatures[i].Solitary = false
	}
	return whole, nil
}

func (s verifierStack) Refuse(request *Message, refusal *Error) *Message {
	if len(s) == 0 {
		return Refusal(nil, request, refusal)
	}
	return Refusal(s[0], request, refusal)
}

// Unwrap lets packages store and explain find the schemes.
func (s verifierStack) Unwrap() []Verifier { return s }

func (s verifierStack) Screen(head *Message) error {
	if len(s) == 0 {
		return nil
	}
	return screen(s[0], head)
}

// check is v.Check, held to the rule that a message is signed unless v says otherwise.
func check(ctx context.Context, v Verifier, m *Message, now time.Time) (*Proof, error) {
	proof, err := v.Check(ctx, m, now)
	switch {
	case err != nil:
		return nil, err
	case proof == nil || proof.Payload == nil:
		return nil, errors.New("sealgate: the verifier returned neither a payload nor an error")
	case len(proof.Signatures) == 0 && !proof.Anonymous:
		return nil, MissingSignature.Errorf("the message has no signature")
	}
	return proof, nil
}

func screen(v Verifier, head *Message) error {
	if screener, ok := v.(Screener); ok {
		return screener.Screen(head)
	}
	return nil
}
