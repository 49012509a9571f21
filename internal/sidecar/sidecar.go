// Package sidecar puts the gateway together with the extensions that the
// specifications call for.
package sidecar

import (
	"io"

	"example.com/sealgate/internal/approval"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/front/filter"
	"example.com/sealgate/internal/front/producer"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/refused"
)

// extensions each do nothing for a configuration that does not use them.
var extensions = []gateway.Extension{producer.Extend, filter.Extend, approval.Extension, refused.Extend}

// Start runs a gateway that logs to log.
func Start(c *config.Config, log io.Writer) (*gateway.Gateway, error) {
	return gateway.Start(c, gateway.Options{Log: log, Extensions: extensions})
}

// Check reports whether a gateway could start, without starting one.
func Check(c *config.Config) error { return gateway.Check(c, extensions) }
