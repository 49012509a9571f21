package recipe

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/recipefile"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// Driver describes the scheme to the sealgate command. Other programs have no use for it.
func Driver() schemekit.Scheme {
	return schemekit.Scheme{
		Name:          name,
		Summary:       "A partner's own signature or a webhook, by a preset or a recipe file",
		BareBody:      true,
		Sign:          func() schemekit.SignOptions { return new(signOptions) },
		Verify:        func() schemekit.VerifyOptions { return new(verifyOptions) },
		Describe:      schemekit.Describing(optionsOf),
		SignExample:   "--recipe acme.yaml --secret-file acme.secret order.http",
		VerifyExample: "--recipe stripe --secret-file stripe.secret signed.http",
		Inspect:       inspect,
		Demo:          demo(),
	}
}

// recipeOptions are those that signing and verifying share.
type recipeOptions struct {
	Recipe string   `name:"recipe" placeholder:"NAME|FILE" help:"A preset, as \"sealgate recipe list\" names them, or a recipe file."`
	Field  []string `name:"field" sep:"none" placeholder:"NAME=VALUE" help:"The value of the recipe's {field NAME}."`

	// file is read once, while the options become a signer or a verifier.
	file *recipefile.Recipe
}

func (o *recipeOptions) load(env *schemekit.Env) (err error) {
	switch {
	case o.file != nil:
	case env.Recorded != nil:
		o.file, err = recipefile.Parse([]byte(env.Recorded.Attachment))
	case o.Recipe == "":
		err = fmt.Errorf(`%s is needed: name a file, or a preset from "sealgate recipe list"`, env.Option("recipe"))
	default:
		o.file, err = schemekit.Load(env, "recipe", o.Recipe, func() (*recipefile.Recipe, error) {
			return loadAndWarn(env, o.Recipe)
		})
	}
	return err
}

// loadAndWarn is silent about a preset, whose gaps the manual lists, and in the commands, which
// let nothing in.
func loadAndWarn(env *schemekit.Env, nameOrFile string) (*recipefile.Recipe, error) {
	r, err := recipefile.Load(nameOrFile, env.Path)
	if err != nil || !env.Gateway || recipefile.IsPreset(nameOrFile) {
		return r, err
	}
	for _, gap := range r.Gaps() {
		if gap.Kind != "" && !gap.Known {
			env.Warnf("%s: %s If the partner's rules are so, add %s to the recipe's known_gaps.",
				nameOrFile, gap.Text, gap.Kind)
		}
	}
	return r, nil
}

// prepare loads the recipe, and returns the values of its fields.
func (o *recipeOptions) prepare(env *schemekit.Env) (map[string]string, error) {
	fields := map[string]string{}
	for _, text := range o.Field {
		field, value, ok := strings.Cut(text, "=")
		if _, repeated := fields[field]; !ok || repeated {
			return nil, fmt.Errorf("%s takes NAME=VALUE, once for each name", env.Option("field"))
		}
		fields[field] = value
	}
	return fields, o.load(env)
}

func (o *recipeOptions) wrongKind(env *schemekit.Env, wanted string) error {
	return fmt.Errorf("the recipe %s uses %s, so give %s alone", o.file.Name, o.file.Algorithm.Name, env.Option(wanted))
}

// Attachment implements [schemekit.Attacher].
func (o *recipeOptions) Attachment(env *schemekit.Env) (string, error) {
	if err := o.load(env); err != nil {
		return "", err
	}
	return o.file.Text, nil
}

// IsIdentity implements [schemekit.Identifier].
func (o *recipeOptions) IsIdentity(m *sealgate.Message, name string) bool {
	return o.file != nil && o.file.Keeps(m, name)
}

type signOptions struct {
	recipeOptions
	schemekit.SigningKey
	schemekit.SigningSecret
	ID string `name:"id" placeholder:"ID" help:"The signer's id, for a recipe that sends one."`
}

// Traits are known once the recipe has been read.
func (o *signOptions) Traits() (traits schemekit.Traits) {
	if o.file != nil {
		traits.Header = o.file.SignatureHeader()
	}
	return traits
}

func (o *signOptions) Signer(env *schemekit.Env) (sealgate.Signer, error) {
	fields, err := o.prepare(env)
	if err != nil {
		return nil, err
	}
	config := SignerConfig{Recipe: &Recipe{o.file}, ID: o.ID, Fields: fields, Limits: env.Limits, Now: env.Now}
	switch usesSecret := o.file.Algorithm.UsesSecret(); {
	case usesSecret && o.Key != "":
		err = o.wrongKind(env, "secret-file")
	case usesSecret:
		config.Secret, err = o.Secret(env)
	case o.SecretFile != "":
		err = o.wrongKind(env, "key")
	default:
		config.Key, err = o.PrivateKey(env)
	}
	if err != nil {
		return nil, err
	}
	signer, err := NewSigner(config)
	return signer, nameOption(env, err)
}

// nameOption says which option supplies what a recipe lacks.
func nameOption(env *schemekit.Env, err error) error {
	if lack, ok := errors.AsType[*recipefile.MissingSetting](err); ok && lack.Field == "" {
		return fmt.Errorf("%w; give it with %s", err, env.Option("id"))
	} else if ok {
		return fmt.Errorf("%w; give it with %s %s=VALUE", err, env.Option("field"), lack.Field)
	}
	return err
}

// Redact removes a MAC that we computed.
func (o *signOptions) Redact(m *sealgate.Message) {
	if o.file != nil && o.file.Algorithm.UsesSecret() {
		o.file.MaskSignature(m)
	}
}

type verifyOptions struct {
	recipeOptions
	schemekit.PublicKeys
	schemekit.SharedSecrets
	PreviousSecretFile string `name:"previous-secret-file" placeholder:"FILE" help:"A second secret that is accepted while the sender changes over."`
	ID                 string `name:"id" placeholder:"ID" help:"Accept only this sender, and report it under this name."`
}

// Traits are known once the recipe has been read.
func (o *verifyOptions) Traits() schemekit.Traits {
	return schemekit.Traits{Host: o.file != nil && o.file.SignsHost()}
}

func optionsOf(env *schemekit.Env, v *Verifier) *verifyOptions {
	env.Keys, env.Secrets, env.Limits = v.senders.keys, v.senders.secrets, v.settings.Limits
	o := &verifyOptions{recipeOptions: recipeOptions{file: v.recipe}, ID: v.settings.ID}
	for _, field := range slices.Sorted(maps.Keys(v.settings.Fields)) {
		o.Field = append(o.Field, field+"="+v.settings.Fields[field])
	}
	return o
}

func (o *verifyOptions) Verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	return o.verifier(env)
}

func (o *verifyOptions) verifier(env *schemekit.Env) (*Verifier, error) {
	fields, err := o.prepare(env)
	if err != nil {
		return nil, err
	}
	config := VerifierConfig{Recipe: &Recipe{o.file}, ID: o.ID, Fields: fields, Limits: env.Limits}
	switch usesSecret := o.file.Algorithm.UsesSecret(); {
	case usesSecret && o.PublicKeys != schemekit.PublicKeys{}:
		err = o.wrongKind(env, "secret-file")
	case usesSecret:
		config.Secrets, err = o.secrets(env)
	case o.SharedSecrets != schemekit.SharedSecrets{} || o.PreviousSecretFile != "":
		err = o.wrongKind(env, "key")
	default:
		config.Keys, err = o.KeySource(env)
	}
	if err != nil {
		return nil, err
	}
	v, err := NewVerifier(config)
	if err == nil && env.Recorded != nil {
		v.recorded = env.Recorded.Signers
	}
	return v, nameOption(env, err)
}

// SecretSource holds each file of a folder to the recipe's form of secret.
func (o *verifyOptions) SecretSource(env *schemekit.Env) (keys.SecretSource, error) {
	if err := o.load(env); err != nil {
		return nil, err
	}
	return o.SecretSourceIn(env, schemekit.SecretForm{Name: o.Recipe, Check: func(secret keys.Secret) error {
		_, err := o.file.Key(secret.Bytes())
		return err
	}})
}

func (o *verifyOptions) secrets(env *schemekit.Env) (keys.SecretSource, error) {
	source, err := o.SecretSource(env)
	if err != nil || o.PreviousSecretFile == "" {
		return source, err
	}
	current, ok := source.(keys.Secret)
	if !ok {
		return nil, fmt.Errorf("%s goes with %s", env.Option("previous-secret-file"), env.Option("secret-file"))
	}
	previous, err := env.SharedSecret(o.PreviousSecretFile)
	return anySender{current, previous}, err
}

// Redact has nothing to remove from a message that we did not sign.
func (*verifyOptions) Redact(*sealgate.Message) {}

func (o *verifyOptions) Base(env *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	fields, err := o.prepare(env)
	if err != nil {
		return nil, err
	}
	settings := &recipefile.Settings{ID: o.ID, Fields: fields, Limits: env.Limits.WithDefaults()}
	base, err := o.file.Base(m, settings, env.Time())
	return base, nameOption(env, err)
}

// inspect describes m by the first preset that can read it, and names any others that can.
func inspect(m *sealgate.Message, limits sealgate.Limits) (fields []schemekit.Field, _ error) {
	var others []string
	for _, preset := range recipefile.Presets() {
		switch lines, err := preset.Describe(m, limits); {
		case err != nil:
		case fields != nil:
			others = append(others, preset.Name)
		default:
			fields = schemekit.Fields(lines)
		}
	}
	if others != nil {
		fields = append(fields, schemekit.Field{Name: "also fits", Value: strings.Join(others, ", ")})
	}
	return fields, nil
}

const demoPreset = "stripe"

func demo() *schemekit.Demo {
	d := &schemekit.Demo{
		Routes: []schemekit.DemoRoute{{
			Match:  "POST /webhooks/" + demoPreset,
			Sign:   map[string]string{"recipe": demoPreset, "secret_file": schemekit.DemoSecret},
			Verify: map[string]string{"recipe": demoPreset, "secret_file": schemekit.DemoSecret},
		}},
		Message: func(n int, _ func(*sealgate.Message) (*sealgate.Message, error)) (*sealgate.Message, error) {
			return &sealgate.Message{
				Method: http.MethodPost, Target: "/webhooks/" + demoPreset,
				Header: http.Header{"Content-Type": {"application/json"}},
				Body:   fmt.Appendf(nil, `{"id":"evt_%d","type":"charge.succeeded","amount":1500}`, n),
			}, nil
		},
	}
	d.Tamper.From, d.Tamper.To = ":1500", ":9500"
	return d
}
