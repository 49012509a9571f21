package cli

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/gateway/standard"
)

// configFlag is the flag of every command that reads the configuration.
type configFlag struct {
	Config string `short:"c" default:"sealgate.yaml" placeholder:"FILE" help:"The configuration file. By default, sealgate.yaml."`
}

func (f *configFlag) load() (*config.Config, error) {
	c, err := config.Load(f.Config)
	if err != nil {
		return nil, trouble(err)
	}
	return c, nil
}

type serveCommand struct {
	ConfigFlag configFlag `embed:""`
}

func (*serveCommand) Help() string {
	return "It logs JSON to standard error. SIGHUP reloads the configuration, and SIGTERM drains and stops.\n\n" +
		examples("serve --config sealgate.yaml")
}

func (s *serveCommand) Run(c *console) error {
	// Asked for first, so that a signal during the start is not fatal.
	stop, reload := make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(stop, os.Interrupt, syscall.SIGTERM)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(stop)
	defer signal.Stop(reload)
	// A closed log pipe must not end the gateway.
	signal.Ignore(syscall.SIGPIPE)

	settings, err := s.ConfigFlag.load()
	if err != nil {
		return err
	}
	tuneForServing(settings.Limits)
	gateway, err := standard.Start(settings, c.stderr)
	if err != nil {
		return trouble(err)
	}
	for {
		select {
		case <-reload:
			if gateway.Reload() == nil { // it logs its own failure
				tuneForServing(gateway.Configuration().Limits)
			}
		case <-stop:
			signal.Stop(stop) // a second signal ends the process at once
			return gateway.Shutdown()
		case err := <-gateway.Failed():
			return errors.Join(err, gateway.Shutdown())
		}
	}
}

type checkCommand struct {
	Strict     bool       `help:"Exit with 1 if there is a warning, such as of a certificate with under 30 days left."`
	ConfigFlag configFlag `embed:""`
}

func (*checkCommand) Help() string {
	return "It listens on nothing, fetches nothing, and does not open or create the store.\n\n" +
		examples("check --config sealgate.yaml", "check --strict")
}

func (k *checkCommand) Run(c *console) error {
	settings, err := k.ConfigFlag.load()
	if err != nil {
		return err
	}
	warnings, err := standard.Check(settings)
	if err != nil {
		return trouble(err)
	}
	for _, text := range warnings {
		c.warn(text)
	}
	if k.Strict && len(warnings) > 0 {
		fmt.Fprintf(c.stdout, "%s has %s\n", settings.File, counted(int64(len(warnings)), "warning", "warnings"))
		return errRefused
	}
	var inbound, outbound int
	if settings.Inbound != nil {
		inbound = len(settings.Inbound.Routes)
	}
	if settings.Outbound != nil {
		outbound = len(settings.Outbound.Routes)
	}
	_, err = fmt.Fprintf(c.stdout, "%s is good: %d inbound and %d outbound routes\n", settings.File, inbound, outbound)
	return err
}
