package xades

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/berlin"
	"example.com/sealgate/internal/driver"
)

func inspect(m *sealgate.Message, limits sealgate.Limits) ([]driver.Field, error) {
	declared := m.Header.Get(berlin.Header) == profile.Name
	if !declared && berlin.Sniff(m.Body) != profile {
		return nil, nil
	}
	limits = limits.WithDefaults()
	// Any XML may be the body of a message that another scheme signed.
	doc, err := parse(m, limits)
	switch {
	case declared, err == nil && doc.Root.Local == envelopeName:
	case err != nil && bytes.Contains(m.Body, []byte("<"+envelopeName)):
	default:
		return nil, nil
	}
	env, err := open(m, limits)
	if err != nil {
		return nil, err
	}
	payload := env.body.Children[0]
	fields := []driver.Field{{Name: "payload", Value: strings.TrimSpace(fmt.Sprintf("%d bytes, <%s> %s", len(payload.Source()), payload.Local, payload.Space))}}
	for _, s := range env.all {
		claim, err := s.claim(nil)
		if err != nil && !errors.Is(err, sealgate.UnknownKey) {
			return nil, berlin.Label(s.label, err)
		}
		var targets []string
		for _, r := range s.references {
			targets = append(targets, env.describe(r))
		}
		fields = append(fields, claim.Describe(
			driver.Field{Name: "covers", Value: strings.Join(targets, ", ")},
			driver.Field{Name: "properties", Value: strings.Join(claim.Members, ", ")},
		)...)
	}
	return fields, nil
}
