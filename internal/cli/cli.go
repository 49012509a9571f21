// Package cli is the sealgate command. It knows no scheme by name: their commands and
// flags come from the scheme table.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"example.com/sealgate"
	"example.com/sealgate/internal/platform/hsm"
)

// The exit statuses.
const (
	exitOK      = 0
	exitRefused = 1
	exitTrouble = 2
)

// errRefused ends a command that has already printed its verdict.
var errRefused = errors.New("refused")

const description = `Sealgate signs and verifies API messages.

Start with "sealgate demo". Exit status: 0 done or valid, 1 the message is refused, 2 could not run.`

// A console is what a command has of the outside world. Each command's Run takes one.
type console struct {
	ctx            context.Context
	stdin          io.Reader
	stdout, stderr io.Writer
}

// A command is one line of the top-level help. build returns its kong grammar, whose
// Help method gives the examples.
type command struct {
	name, group, help string
	build             func() any
}

func plain[T any]() any { return new(T) }

func commands() []command {
	const messages, gateway, setUp = "Messages", "Gateway", "Setting up"
	return []command{
		{"sign", messages, "Write the signed message to standard output.", signCommands},
		{"verify", messages, "Give a verdict on a signed message.", verifyCommands},
		{"extend", messages, "Raise the level of a signed body's signatures.", extendCommands},
		{"base", messages, "Print exactly the bytes that the signature covers.", baseCommands},
		{"explain", messages, "Say why a signature fails. Takes verify's flags, or a request id.", explainCommands},
		{"inspect", messages, "Show what is in a message, certificate, CRL or key file.", plain[inspectCommand]},
		{"recipe", messages, "List, show, check and discover partners' own signatures.", plain[recipeCommands]},

		{"serve", gateway, "Run the gateway.", plain[serveCommand]},
		{"check", gateway, "Check a configuration and every file that it names.", plain[checkCommand]},
		{"keys", gateway, "List the configured keys with their expiry, or print ours as a JWKS.", plain[keysCommands]},
		{"evidence", gateway, "Find, export, verify and audit the evidence log's messages.", plain[evidenceCommands]},
		{"token", gateway, "Create, list and revoke pfREST tokens.", plain[tokenCommands]},
		{"client", gateway, "Manage the clients of the approval service.", plain[clientCommand]},
		{"link", gateway, "List and end the approval service's links to devices.", plain[linkCommand]},
		{"store", gateway, "Back up the store, or go on after it has lost records.", plain[storeCommands]},
		{"master-key", gateway, "Rotate the key that encrypts the store's secrets.", plain[masterKeyCommands]},

		{"demo", setUp, "Send a payment, then a tampered one, through real gateways.", plain[demoCommand]},
		{"init", setUp, "Write a commented configuration with working keys.", plain[initCommand]},
		{"keygen", setUp, "Make keys, secrets, a test CA and certificates.", plain[keygenCommand]},
		{"trust", setUp, "Make a trust file from the EU's trusted lists.", plain[trustCommands]},
		{"schema", setUp, "Print the configuration's JSON Schema, for editors.", plain[schemaCommand]},
		{"completion", setUp, "Print a shell completion script.", plain[completionCommand]},
		{"version", setUp, "Print the version.", plain[versionCommand]},
	}
}

// Main runs the command with args, less the program's name, and returns the exit status.
func Main(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := &console{context.Background(), stdin, stdout, stderr}
	switch {
	case len(args) == 0:
		c.stdout = stderr
		c.run([]string{"--help"})
		return exitTrouble
	case args[0] == completeVerb:
		return c.status(c.complete(args[1:]))
	case args[0] == "help":
		return c.run(append(slices.Clone(args[1:]), "--help"))
	case args[0] == "--version":
		return c.run([]string{"version"})
	}
	return c.run(withRequestVerb(args))
}

func (c *console) run(args []string) int {
	helped := false
	parser, err := c.parser(args, func(int) { helped = true })
	if err != nil {
		return c.status(err)
	}
	selected, err := parser.Parse(args)
	if helped {
		return exitOK
	}
	if usage, ok := errors.AsType[*kong.ParseError](err); ok {
		return c.status(usageError(usage))
	}
	if err == nil {
		err = selected.Run(c)
	}
	return c.status(err)
}

// parser builds the grammar, which is a good part of a short run's time. So where args
// name a command, and then a scheme, it leaves the others out.
func (c *console) parser(args []string, exit func(int)) (*kong.Kong, error) {
	options := []kong.Option{
		kong.Name("sealgate"), kong.Description(description), kong.Writers(c.stdout, c.stderr), kong.Exit(exit),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true, WrapUpperBound: 110}),
		kong.Help(printHelp), kong.TypeMapper(reflect.TypeFor[time.Time](), kong.MapperFunc(decodeTime)),
	}
	all := commands()
	if i := slices.IndexFunc(all, func(c command) bool { return len(args) > 0 && c.name == args[0] }); i >= 0 {
		all = all[i : i+1]
	}
	for _, command := range all {
		grammar := command.build()
		if len(all) == 1 && len(args) > 1 {
			grammar = onlyScheme(grammar, args[1])
		}
		options = append(options, kong.DynamicCommand(command.name, command.help, command.group, grammar))
	}
	return kong.New(new(struct{}), options...)
}

// decodeTime reads a flag's time. kong's own error for one shows Go's layout string.
func decodeTime(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("time", &text); err != nil {
		return err
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return fmt.Errorf("%q is not an RFC 3339 time; write one such as 2026-12-18T10:00:00Z", text)
	}
	target.Set(reflect.ValueOf(at))
	return nil
}

// printHelp gives a command that only groups others the examples of its first one.
func printHelp(options kong.HelpOptions, ctx *kong.Context) error {
	if node := ctx.Selected(); node != nil && node.Detail == "" && len(node.Children) > 0 {
		node.Detail = node.Children[0].Detail
	}
	return kong.DefaultHelpPrinter(options, ctx)
}

func usageError(usage *kong.ParseError) error {
	path, choices := "sealgate", ""
	if node := usage.Context.Selected(); node != nil {
		path = strings.Fields(node.FullPath())[0]
		for _, name := range commandNames(node) {
			path += " " + name
		}
		if len(node.Children) > 0 {
			choices = "\nChoose one of: " + strings.Join(childNames(node), ", ") + "."
		}
	}
	return fmt.Errorf("%w%s\nRun \"%s --help\" for usage and examples", usage, choices, path)
}

func commandNames(node *kong.Node) []string {
	if node.Parent == nil {
		return nil
	}
	return append(commandNames(node.Parent), node.Name)
}

func childNames(node *kong.Node) []string {
	var names []string
	for _, child := range node.Children {
		names = append(names, child.Name)
	}
	return names
}

// status prints err, if there is anything left to say, and returns the exit status.
func (c *console) status(err error) int {
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errRefused):
		return exitRefused
	}
	for i, line := range strings.Split(err.Error(), "\n") {
		if i == 0 {
			line = "sealgate: " + line
		}
		fmt.Fprintln(c.stderr, printable(hsm.HidePIN(line)))
	}
	if isRefusal(err) {
		return exitRefused
	}
	return exitTrouble
}

// isRefusal reports whether err is a verdict on a message, not a failure to reach one.
func isRefusal(err error) bool {
	return err != nil && sealgate.AsError(err).Reason != sealgate.Unavailable
}
