package evidence

import (
	"context"
	"crypto/sha256"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/schemekit"
)

// A Recorder turns the messages of one side of a route into entries. It is safe for
// concurrent use.
type Recorder struct {
	log *Log
	// basis has the route's layers and limits, and hash stands for it.
	basis  Basis
	hash   [sha256.Size]byte
	redact func(*sealgate.Message) (*sealgate.Message, []string)

	// own checks what we sign, unless broken says why it cannot.
	own    rechecker
	broken error
	// keys are ours, for a signature that own does not confirm.
	keys []sealgate.Signature
}

func (l *Log) newRecorder(layers []Layer, env *schemekit.Env, redactors []schemekit.Redactor) (*Recorder, error) {
	r := &Recorder{
		log: l, basis: Basis{Layers: layers, Limits: limits(env.Limits)},
		redact: func(m *sealgate.Message) (*sealgate.Message, []string) { return schemekit.Redact(m, redactors...) },
	}
	data, err := json.Marshal(&r.basis, recordOptions)
	r.hash = sha256.Sum256(data)
	return r, err
}

// redactors covers both directions, since a response is kept with its request's head.
func redactors(verify config.Verify, sign config.Sign, more []schemekit.Redactor) []schemekit.Redactor {
	return slices.Concat(more, schemekit.Redactors(verify.Options()), schemekit.Redactors(sign.Options()))
}

// Receiving returns the recorder for what a route verifies. more are applied before the schemes' own.
func (l *Log) Receiving(
	env *schemekit.Env, verify config.Verify, sign config.Sign, more ...schemekit.Redactor,
) (*Recorder, error) {
	layers := make([]Layer, len(verify))
	for i, step := range verify {
		var err error
		if layers[i], err = newLayer(step.Name, reflect.ValueOf(step.Options)); err != nil {
			return nil, err
		}
		if err := attach(&layers[i], env, step.Options); err != nil {
			return nil, err
		}
	}
	return l.newRecorder(layers, env, redactors(verify, sign, more))
}

// ReceivingLayers is [Log.Receiving] for a verifier that a Go program built.
func (l *Log) ReceivingLayers(layers []schemekit.Layer) (*Recorder, error) {
	var verify config.Verify
	var widest sealgate.Limits
	for _, layer := range layers {
		verify = append(verify, config.VerifyStep{Name: layer.Scheme.Name, Options: layer.Options})
		widest = schemekit.WidestLimits(widest, layer.Env.Limits.WithDefaults())
	}
	return l.Receiving(&schemekit.Env{Limits: widest}, verify, nil)
}

// Signing is [Log.Receiving] for what a route signs.
func (l *Log) Signing(
	env *schemekit.Env, verify config.Verify, sign config.Sign, more ...schemekit.Redactor,
) (*Recorder, error) {
	var layers []Layer
	var keys []sealgate.Signature
	for _, step := range slices.Backward(sign) {
		layer, err := mirrorLayer(step.Scheme, step.Options)
		if err == nil {
			err = attach(&layer, env, step.Options)
		}
		if err != nil {
			return nil, err
		}
		layers, keys = append(layers, layer), append(keys, ownKey(env, step))
	}
	r, err := l.newRecorder(layers, env, redactors(verify, sign, more))
	if err != nil {
		return nil, err
	}
	basis := r.basis
	if err := basis.add(keys); err != nil {
		return nil, err
	}
	r.keys = keys
	r.own, r.broken = newRechecker(&basis, nil, nil)
	return r, nil
}

// ownKey describes a step's signatures as far as its options tell.
func ownKey(env *schemekit.Env, step config.SignStep) sealgate.Signature {
	own, _ := schemekit.OwnKey(env, step.Options) // the signer was built from them already
	s := sealgate.Signature{Scheme: step.Name, Signer: own.ID, Key: own.Public, Chain: own.Chain}
	if len(s.Chain) > 0 {
		s.Signer = s.Chain[0].Subject.String()
	}
	return s
}

// Received returns the entry for a partner's message. v is nil if m was let in with no
// verification, or in spite of failure. firstSeen is zero unless m is a repeat.
func (r *Recorder) Received(
	m *sealgate.Message, requestID string, v *sealgate.Verified, failure sealgate.Reason, firstSeen time.Time,
) (*Entry, error) {
	if v == nil {
		return r.entry(m, &Record{Kind: Received, Time: time.Now(), RequestID: requestID, Failure: failure}, nil)
	}
	return r.entry(m, &Record{
		Kind: Received, Time: v.Time(), RequestID: requestID, FirstSeen: firstSeen.UTC(), Failure: failure,
	}, v.Signatures())
}

// Signed returns the entry for a message of ours. It verifies the message as the holder
// of a bundle will, so that the entry claims no more than can be shown.
func (r *Recorder) Signed(ctx context.Context, m *sealgate.Message, requestID string) (*Entry, error) {
	record := &Record{Kind: Signed, Time: time.Now(), RequestID: requestID}
	var held []sealgate.Signature
	gap := r.broken
	if gap == nil {
		held, gap = r.own.check(ctx, m, record.Time)
	}
	if gap == nil {
		return r.entry(m, record, held)
	}
	if !errors.Is(gap, schemekit.ErrNeedsSecret) {
		// A refusal's detail may quote a credential that the entry leaves out.
		record.Unchecked = string(sealgate.AsError(gap).Reason)
	}
	for _, key := range r.keys {
		if !slices.ContainsFunc(held, func(s sealgate.Signature) bool { return s.Scheme == key.Scheme }) {
			held = append(held, key)
		}
	}
	return r.entry(m, record, held)
}

func (r *Recorder) entry(m *sealgate.Message, record *Record, signatures []sealgate.Signature) (*Entry, error) {
	basis, err := r.log.bases.get(r, signatures)
	if err != nil {
		return nil, err
	}
	m, record.Removed = r.redact(m)
	record.Message = newHead(m)
	return newEntry(record, m.Body, basis)
}
