package jades

import (
	"fmt"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/berlin"
	"example.com/sealgate/internal/driver"
	"example.com/sealgate/internal/strictjson"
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

func describe(fields []driver.Field, signatures []*signature) (_ []driver.Field, err error) {
	for _, s := range signatures {
		claim := s.claim(nil)
		if claim.Certificates, err = s.header.x5c(nil); err != nil {
			return nil, berlin.Label(s.label, err)
		}
		address, _ := strictjson.Text(s.header.Get("x5u"))
		fields = append(fields, claim.Describe(
			driver.Field{Name: "x5u", Value: address},
			driver.Field{Name: "members", Value: strings.Join(append(claim.Members, s.unknown...), ", ")},
		)...)
		if fields, err = describe(fields, s.counters); err != nil {
			return nil, err
		}
	}
	return fields, nil
}
