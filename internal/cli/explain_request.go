package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/gateway/refusedlog"
	"example.com/sealgate/internal/platform/memo"
)

// requestVerb is the subcommand of explain that stands beside the schemes.
const requestVerb = "request"

var requestID = memo.Regexp(`^[A-Z2-7]{26}$`)

type explainRequestCommand struct {
	Request    string     `arg:"" optional:"" name:"request-id|message" help:"A Sealgate-Request-Id, or a file with a request. Standard input when absent."`
	ConfigFlag configFlag `embed:""`
	Route      string     `placeholder:"MATCH" help:"The route's match. By default, the route that refused the request, or would take it."`
	Clock      clock      `embed:""`
	Against    string     `placeholder:"FILE" help:"The partner's own signing input, to find the first byte that differs from ours."`
	JSON       bool       `name:"json" help:"Print one line of JSON."`
}

func (*explainRequestCommand) Help() string {
	return "It takes the scheme, its options and the freshness rules from the route. A request id needs " +
		"save_refused on the route, and is judged at the time when it was received. The word " + requestVerb +
		" may be left out before a request id or with --config.\n\n" +
		examples("explain 7TQ4ZKXW2NJ5RHMB3VCYD6PFGA", "explain --config sealgate.yaml quote.http")
}

// withRequestVerb puts in the word that "explain --config FILE REQUEST-ID" leaves out.
func withRequestVerb(args []string) []string {
	if len(args) < 2 || args[0] != "explain" || args[1] == requestVerb || registry.Find(args[1]) != nil {
		return args
	}
	if slices.ContainsFunc(args, func(arg string) bool {
		return arg == "--config" || strings.HasPrefix(arg, "--config=") || arg == "-c" || requestID().MatchString(arg)
	}) {
		return slices.Insert(slices.Clone(args), 1, requestVerb)
	}
	return args
}

func (e *explainRequestCommand) Run(c *console) error {
	inst, err := e.ConfigFlag.inspect()
	if err != nil {
		return err
	}
	limit := httpfile.MaxSize(inst.WidestLimits())
	theirs, err := c.readAgainst(e.Against, e.Request, limit)
	if err != nil {
		return err
	}
	request, err := e.read(c, inst, limit)
	if errors.Is(err, refusedlog.ErrNotSaved) {
		fmt.Fprintf(c.stderr, "sealgate: %v\nA route saves only its last refusals, on the gateway that made them. "+
			"Look for the id in the log.\n", err)
		return errRefused
	}
	if err != nil {
		return err
	}
	found, err := refusedlog.Explain(c.ctx, inst, request, refusedlog.Options{Match: e.Route, At: e.Clock.At})
	if errors.Is(err, gateway.ErrNoRoute) {
		return fmt.Errorf("%w; name the route with --route", err)
	}
	if err != nil {
		return err
	}
	for _, note := range found.Notes {
		c.note(note)
	}
	result := newExplanation(found.Scheme, found.Report)
	result.Route, result.File, result.Received = found.Match, request.Path, request.Received
	return result.write(c, e.Against != "", theirs, e.JSON)
}

func (e *explainRequestCommand) read(c *console, inst *gateway.Instance, limit int64) (*refusedlog.Request, error) {
	if _, err := os.Stat(e.Request); err != nil && requestID().MatchString(e.Request) {
		return refusedlog.Find(c.ctx, inst, e.Request, true)
	}
	data, err := c.readFile(e.Request, limit)
	return refusedlog.Read(data), err
}
