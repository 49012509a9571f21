// Package standard puts the gateway together with the extensions that the
// specifications call for.
package standard

import (
	"io"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/gateway/approval"
	"example.com/sealgate/internal/gateway/console"
	"example.com/sealgate/internal/gateway/fcb2b"
	"example.com/sealgate/internal/gateway/pfrest"
	"example.com/sealgate/internal/gateway/refusedlog"
)

// Extensions each do nothing for a configuration that does not use them.
var Extensions = []gateway.Extension{
	fcb2b.Extend, pfrest.Extend, approval.Extension, refusedlog.Extend, console.Extend,
}

// Start runs a gateway that logs to log.
func Start(c *config.Config, log io.Writer) (*gateway.Gateway, error) {
	return gateway.Start(c, gateway.Options{Log: log, Extensions: Extensions})
}

// Inspect reads all that a gateway would, without starting one.
func Inspect(c *config.Config) (*gateway.Instance, error) { return gateway.Inspect(c, Extensions) }

// Check reports whether a gateway could start, and with what warnings.
func Check(c *config.Config) (warnings []string, err error) {
	inst, err := Inspect(c)
	if err != nil {
		return nil, err
	}
	return inst.Warnings(), nil
}
