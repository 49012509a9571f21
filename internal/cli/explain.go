package cli

import (
	"errors"
	"fmt"
	"reflect"

	"example.com/sealgate"
	"example.com/sealgate/internal/explain"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/schemekit"
)

type explainCommand struct {
	Flags   verifyFlags `embed:""`
	Against string      `placeholder:"FILE" help:"The partner's own signing input, to find the first byte that differs from ours."`
}

func explainCommands() any {
	return perScheme(func(scheme *schemekit.Scheme) *explainCommand {
		return &explainCommand{Flags: newVerifyFlags(scheme)}
	}, reflect.StructField{
		Name: "Request", Type: reflect.TypeFor[explainRequestCommand](),
		Tag: `cmd:"" name:"` + requestVerb + `" help:"A gateway's request, by --config and its request id or a file"`,
	})
}

func (e *explainCommand) Help() string {
	verb, flags := "explain "+e.Flags.scheme.Name, e.Flags.scheme.VerifyExample
	return "It names a mistake only if undoing it makes the signature verify, and exits as verify does.\n\n" +
		examples(verb+" "+flags, verb+" --against theirs.txt "+flags)
}

func (e *explainCommand) Run(c *console) error {
	f := &e.Flags
	theirs, err := c.readAgainst(e.Against, f.Input.File, httpfile.MaxSize(f.Input.limits()))
	if err != nil {
		return err
	}
	report, err := e.report(c)
	if err != nil {
		return err
	}
	if report.Verified != nil {
		if err := f.writePayload(report.Verified); err != nil {
			return err
		}
	}
	return newExplanation(f.scheme.Name, report).write(c, e.Against != "", theirs, f.JSON)
}

// readAgainst reads the file of --against, if there is one. message is the other file's name.
func (c *console) readAgainst(path, message string, limit int64) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	if path == "-" && (message == "" || message == "-") {
		return nil, errors.New("--against and the message cannot both come from standard input; name a file for one")
	}
	data, err := c.readFile(path, limit)
	if err == nil && int64(len(data)) > limit {
		err = errors.New("the file is larger than any signing input; raise --max-body")
	}
	if err != nil {
		return nil, fmt.Errorf("--against: %w", err)
	}
	return data, nil
}

func (e *explainCommand) report(c *console) (*explain.Report, error) {
	f := &e.Flags
	env := f.env(c)
	verifier, err := f.verifier(env)
	if err != nil {
		return nil, err
	}
	file, err := f.Input.read(c, httpfile.Options{BareBody: f.scheme.BareBody, Explaining: true})
	if isRefusal(err) {
		return explain.Unreadable(sealgate.AsError(err)), nil
	}
	if err != nil {
		return nil, err
	}
	return explain.Run(c.ctx, explain.Case{
		Options: f.Options, Env: env, Verifier: verifier, Policy: f.policy(), Message: file.Message,
		Misframed: file.Misframed,
	})
}
