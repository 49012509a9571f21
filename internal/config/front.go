package config

// InboundFront is the keys of the inbound listener that a specification's front adds.
type InboundFront struct{}

// RouteFront is the keys of an inbound route that a specification's front adds.
type RouteFront struct{}
