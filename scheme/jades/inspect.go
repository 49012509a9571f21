package jades

import (
	"fmt"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/berlin"
	"example.com/sealgate/internal/driver"
	"example.com/sealgate/internal/strictjson"
	"example.com/sealgate/keys"
)

func inspect(m *sealgate.Message, limits sealgate.Limits) ([]driver.Field, error) {
	limits = limits.WithDefaults()
	members, _ := strictjson.ParseObject("the body", m.Body, limits.Depth) // what is not JSON has none
	if m.Header.Get(berlin.Header) != profile.Name && !isEnvelope(members) {
		return nil, nil
	}
	e, err := parseSigned(m.Body, limits)
	if err != nil {
		return nil, err
	}
	return describe([]driver.Field{{Name: "payload", Value: fmt.Sprintf("%d bytes", len(e.payload))}}, e.signatures)
}

func describe(fields []driver.Field, signatures []*signature) ([]driver.Field, error) {
	for _, s := range signatures {
		add := func(name, value string) {
			if value != "" {
				fields = append(fields, driver.Field{Name: s.label + " " + name, Value: value})
			}
		}
		certificates, err := s.header.x5c(nil)
		if err != nil {
			return nil, berlin.Label(s.label, err)
		}
		if len(certificates) > 0 {
			leaf := certificates[0]
			psd2, _ := keys.ReadPSD2(leaf) // malformed attributes are shown as none
			add("subject", keys.SignerName(leaf))
			add("issuer", keys.IssuerName(leaf))
			add("valid", formatTime(leaf.NotBefore)+" to "+formatTime(leaf.NotAfter))
			add("key", keys.Describe(leaf.PublicKey))
			add("roles", strings.Join(psd2.Roles, ", "))
		}
		address, _ := strictjson.Text(s.header.Get("x5u"))
		add("x5u", address)
		add("algorithm", s.header.algorithm.Name)
		if !s.header.time.IsZero() {
			add("time", formatTime(s.header.time))
		}
		var names, stamps []string
		for _, member := range s.header.Object {
			names = append(names, member.Name)
		}
		add("protected", strings.Join(names, ", "))
		add("unprotected", strings.Join(append(s.names, s.unknown...), ", "))
		for _, der := range s.tokens {
			if token, err := berlin.ParseToken(der); err != nil {
				stamps = append(stamps, sealgate.AsError(err).Detail)
			} else {
				stamps = append(stamps, formatTime(token.Time)+" by "+keys.SignerName(token.Authority[0]))
			}
		}
		add("time-stamp", strings.Join(stamps, "; "))
		if fields, err = describe(fields, s.counters); err != nil {
			return nil, err
		}
	}
	return fields, nil
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }
