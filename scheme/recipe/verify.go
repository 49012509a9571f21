package recipe

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/recipefile"
	"example.com/sealgate/internal/format/sigalg"
	"example.com/sealgate/internal/platform/trace"
	"example.com/sealgate/keys"
)

// VerifierConfig configures a [Verifier]. It needs a Recipe, and the Secrets or the Keys that the
// recipe's algorithm takes.
type VerifierConfig struct {
	Recipe *Recipe
	// Secrets and Keys are asked for the id that a message gives, or else for ID, or else for the
	// recipe's name. If neither the recipe nor ID names a sender, all of a [keys.SecretSet],
	// [keys.Set], [keys.Folder] or [keys.Remote] is tried. The signer is the sender whose key holds.
	// Under a [keys.Secret] or a key with no ID, it is ID or the recipe's name, whatever the message says.
	Secrets keys.SecretSource
	Keys    keys.Source
	// ID, if set, is the only sender that is accepted.
	ID string
	// Fields are the values of the recipe's {field NAME}. One that messages carry may be left out.
	Fields map[string]string
	// Limits bounds the nesting of a JSON body that is read, and the number of signatures.
	Limits sealgate.Limits
}

// A Verifier verifies requests and responses. It implements [sealgate.Verifier] and
// [sealgate.Screener].
type Verifier struct {
	recipe      *recipefile.Recipe
	settings    recipefile.Settings
	senders     *senders
	signsSecret bool
	// recorded names signers by their keys' fingerprints, when the keys come from evidence.
	recorded map[string]string
}

// NewVerifier checks the configuration and returns its verifier.
func NewVerifier(config VerifierConfig) (_ *Verifier, err error) {
	if config.Recipe == nil || config.Recipe.file == nil {
		return nil, errNoRecipe
	}
	v := &Verifier{
		recipe: config.Recipe.file, signsSecret: config.Recipe.file.SignsSecret(),
		settings: recipefile.Settings{
			ID: config.ID, Fields: maps.Clone(config.Fields), Limits: config.Limits.WithDefaults(),
		},
	}
	if v.senders, err = newSenders(config); err != nil {
		return nil, err
	}
	if err := v.recipe.CheckSettings(&v.settings, false); err != nil {
		return nil, err
	}
	return v, nil
}

// Screen refuses a request that lacks the signature's header, before its body is read.
func (v *Verifier) Screen(head *sealgate.Message) error { return v.recipe.Screen(head) }

// Check needs every element of a batch to hold. Where a recipe lets the signature repeat, one
// value is enough: the sender makes one with each of its keys, and we may have only one of those.
func (v *Verifier) Check(ctx context.Context, m *sealgate.Message, _ time.Time) (*sealgate.Proof, error) {
	steps := trace.From(ctx)
	steps.Step("form of the signature")
	readings, err := v.recipe.Read(m, &v.settings)
	if err != nil {
		return nil, err
	}
	proof := &sealgate.Proof{Scheme: name, Payload: m, Replay: v.replayMode(m, &readings[0])}
	for i := range readings {
		r := &readings[i]
		trace.WitnessOf(ctx).Claims(r.ID(), nil)
		steps.Step("sender's key")
		credentials, err := v.senders.find(ctx, r.ID())
		if err != nil {
			return nil, err
		}
		steps.Step("signature")
		held, err := v.checkValues(ctx, r, credentials)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			proof.Signatures = held
		} else {
			proof.Signatures = append(proof.Signatures, held...)
		}
		if held[0].Signer != proof.Signatures[0].Signer {
			return nil, sealgate.BindingMismatch.Errorf("the elements of the batch have different signers")
		}
		if err := checkDigests(steps, r); err != nil {
			return nil, err
		}
	}
	return proof, nil
}

func checkDigests(steps *trace.Trace, r *recipefile.Reading) error {
	digests, err := r.Digests()
	if err != nil || len(digests) == 0 {
		return err
	}
	steps.Step("digest of the body")
	return r.CheckDigests()
}

// replayMode lets nothing that is unsigned choose the rule. Many recipes sign neither the method
// nor whether there is a body.
func (v *Verifier) replayMode(m *sealgate.Message, r *recipefile.Reading) sealgate.ReplayMode {
	if v.recipe.Resends || r.SignsMethod() && (m.Method == http.MethodGet || m.Method == http.MethodHead) {
		return sealgate.ReplayFlag
	}
	return sealgate.ReplayRefuse
}

// checkValues returns a signature for each sender that made one of r's values, and at least one.
func (v *Verifier) checkValues(
	ctx context.Context, r *recipefile.Reading, credentials []credential,
) (held []sealgate.Signature, _ error) {
	values := make([][]byte, 0, 2)
	for _, text := range r.Values {
		if value, ok := r.Encoding().Decode(text); ok {
			values = append(values, value)
		}
	}
	if len(values) == 0 {
		return nil, sealgate.SignatureMismatch.Errorf("the signature is not in %s", r.Encoding().Name)
	}
	var unreadable error
	for n := 0; n < r.Inputs() && held == nil; n++ {
		// No secret is in this input, so its hash is the same under each of the sender's secrets.
		input, err := r.Input(n, secretMask)
		if err != nil {
			unreadable = cmp.Or(unreadable, err)
			continue
		}
		attempt := attempt{Verifier: v, n: n, input: input}
		for i := 0; i < len(credentials) && len(values) > 0; i++ {
			c, before := &credentials[i], len(values)
			values = attempt.without(values, r, c)
			if len(values) < before && !hasSigner(held, c.signer) {
				held = append(held, attempt.signature(r, c))
				trace.WitnessOf(ctx).MatchesSecret(c.source.Bytes())
			}
		}
	}
	switch {
	case held != nil:
		return held, nil
	case unreadable != nil:
		return nil, unreadable
	case slices.ContainsFunc(credentials, func(c credential) bool { return c.signer != credentials[0].signer }):
		return nil, sealgate.SignatureMismatch.Errorf("the signature does not match the message under any sender's key")
	}
	return nil, sigalg.Mismatch(credentials[0].signer)
}

func hasSigner(signatures []sealgate.Signature, signer string) bool {
	return slices.ContainsFunc(signatures, func(s sealgate.Signature) bool { return s.Signer == signer })
}

var secretMask = []byte(recipefile.SecretMask)

// An attempt holds a reading's values to its nth input.
type attempt struct {
	*Verifier
	n     int
	input recipefile.Input
	// prepared is the input as a public key takes it, once it is needed.
	prepared []byte
}

// without returns the values that c did not make.
func (a *attempt) without(values [][]byte, r *recipefile.Reading, c *credential) [][]byte {
	algorithm := a.recipe.Algorithm
	if c.secret == nil {
		if !algorithm.Public.Suits(c.key) {
			return values
		}
		if a.prepared == nil {
			a.prepared = algorithm.Public.Prepare(a.input)
		}
		return slices.DeleteFunc(values, func(value []byte) bool {
			return holds(algorithm, c.key.Public, a.prepared, value)
		})
	}
	input := a.input
	if a.signsSecret {
		var err error
		if input, err = r.Input(a.n, c.secret.key); err != nil {
			return values // the refusal would say something about the secret
		}
	}
	return c.secret.without(values, input)
}

func (a *attempt) signature(r *recipefile.Reading, c *credential) sealgate.Signature {
	s := sealgate.Signature{
		Scheme: name, Signer: c.signer, Algorithm: a.recipe.Algorithm.Name, Time: r.Time,
		Key: c.key.Public, Solitary: true,
	}
	if c.secret == nil {
		s.Digest = a.recipe.Algorithm.Public.Digest(a.prepared)
	} else {
		hash := sha256.New()
		for _, chunk := range a.input {
			hash.Write(chunk)
		}
		s.Digest = hash.Sum(nil)
	}
	if a.recorded != nil {
		s.Signer = cmp.Or(a.recorded[keys.Fingerprint(s.Key)], s.Signer)
	}
	if r.ID() != "" && r.ID() != s.Signer {
		s.Notes = append(s.Notes, fmt.Sprintf("the message names the sender %.200q", r.ID()))
	}
	if r.HasUnsignedBody() {
		s.Notes = append(s.Notes, "the body is not covered in full")
	}
	return s
}
