package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/explain/discover"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/keys"
)

// discoveryTime leaves a busy machine room to end within 15 seconds.
const discoveryTime = 13 * time.Second

type recipeDiscoverCommand struct {
	Files      []string         `arg:"" name:"message" help:"Signed messages from one sender: raw HTTP, curl commands or HAR files. Two that differ settle more than one."`
	SecretFile string           `name:"secret-file" placeholder:"FILE" help:"The shared secret, less one final line end."`
	Key        string           `placeholder:"FILE" help:"The sender's public key or certificate."`
	PublicURL  config.PublicURL `name:"public-url" placeholder:"URL" help:"The URL that the sender called, with any path that a proxy took off."`
	Request    []string         `sep:"none" placeholder:"FILE" help:"For responses, the request that each one answers, in the same order."`
	Entry      []int            `placeholder:"N" help:"Which exchanges of a HAR file to take, from 1."`
	Response   bool             `help:"Take a HAR entry's response instead of its request."`
}

func (*recipeDiscoverCommand) Help() string {
	return "It prints a recipe that verifies every message, or else nothing, with status 1. " +
		"It ends within 15 seconds, and never guesses a key.\n\n" +
		examples("recipe discover --secret-file acme.secret first.http second.http > acme.yaml")
}

func (d *recipeDiscoverCommand) Run(c *console) error {
	ctx, cancel := context.WithTimeout(c.ctx, discoveryTime)
	defer cancel()
	problem, err := d.problem(c)
	if err != nil {
		return trouble(err)
	}
	problem.Progress = func(tries int64) { fmt.Fprintf(c.stderr, "sealgate: searching: %d inputs tried\n", tries) }
	result, err := discover.Find(ctx, problem)
	if err != nil {
		return err
	}
	if result.Recipe == "" {
		fmt.Fprintln(c.stderr, "sealgate: no recipe was found. This is what was tried:")
		for _, note := range result.Notes {
			fmt.Fprintln(c.stderr, " ", printable(note))
		}
		return errRefused
	}
	if _, err := io.WriteString(c.stdout, result.Recipe); err != nil {
		return err
	}
	for _, note := range result.Notes {
		c.note(note)
	}
	return nil
}

func (d *recipeDiscoverCommand) problem(c *console) (p discover.Problem, err error) {
	entries := d.Entry
	if entries == nil {
		entries = []int{0}
	}
	switch {
	case (d.SecretFile == "") == (d.Key == ""):
		err = errors.New("give --secret-file or --key: the search needs the key, and never guesses one")
	case len(d.Files)*len(entries) > discover.MaxSamples:
		err = fmt.Errorf("give at most %d messages", discover.MaxSamples)
	case d.Request != nil && len(d.Request) != len(d.Files):
		err = errors.New("give --request once for each response")
	case d.Key == "":
		p.Secret, err = keys.LoadSecret(d.SecretFile)
	default:
		var set *keys.Set
		set, err = keys.LoadPublic(d.Key)
		p.Keys = slices.Collect(set.All())
	}
	if err != nil {
		return p, err
	}
	for i, name := range d.Files {
		in := input{File: name, PublicURL: d.PublicURL, Response: d.Response, MaxBody: sealgate.DefaultMaxBody}
		if d.Request != nil {
			in.Request = d.Request[i]
		}
		for _, in.Entry = range entries {
			file, err := in.read(c, httpfile.Options{BareBody: true})
			if err != nil {
				return p, fmt.Errorf("%s: %w", name, err)
			}
			p.Samples = append(p.Samples, file.Message)
		}
	}
	return p, nil
}
