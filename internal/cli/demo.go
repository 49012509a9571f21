package cli

import (
	"os"
	"os/signal"
	"syscall"

	"example.com/sealgate/internal/cli/demo"
)

type demoCommand struct {
	Stay bool `help:"Keep running afterwards, open the console, and print curl lines to try."`
}

func (*demoCommand) Help() string {
	return "It needs no set-up, uses loopback only, and leaves no file behind.\n\n" + examples("demo", "demo --stay")
}

func (d *demoCommand) Run(c *console) error {
	ctx, stop := signal.NotifyContext(c.ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := demo.Run(ctx, c.stdout, demo.Options{Stay: d.Stay, Open: c.openInBrowser}); err != nil {
		return trouble(err)
	}
	return nil
}
