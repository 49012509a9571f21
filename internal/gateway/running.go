package gateway

import "example.com/sealgate/internal/config"

// Running returns a function that gives the configuration in use. It is for background
// work, which outlives the load that started it.
func (l *Load) Running() func() *config.Config { return l.gateway.Configuration }
