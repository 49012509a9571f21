package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// completeVerb is what the completion scripts call, with the words up to the cursor.
// It prints the candidates. When there are none, the shell offers file names.
const completeVerb = "__complete"

var completionScripts = map[string]string{
	"bash": `_sealgate() {
  local IFS=$'\n'
  COMPREPLY=($(sealgate __complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _sealgate sealgate
`,
	"zsh": `#compdef sealgate
_sealgate() {
  local -a found
  found=(${(f)"$(sealgate __complete "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _sealgate sealgate
`,
	"fish": `function __sealgate
  set -l current (commandline -ct)
  set -l found (sealgate __complete (commandline -opc)[2..] "$current" 2>/dev/null)
  if set -q found[1]; string join \n -- $found; else; __fish_complete_path "$current"; end
end
complete -c sealgate -f -a '(__sealgate)'
`,
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (*completionCommand) Help() string {
	return examples("completion bash > /etc/bash_completion.d/sealgate", "completion fish | source")
}

func (s *completionCommand) Run(c *console) error {
	_, err := io.WriteString(c.stdout, completionScripts[s.Shell])
	return err
}

func (c *console) complete(words []string) error {
	parser, err := c.parser(nil, func(int) {})
	if err != nil || len(words) == 0 {
		return err
	}
	typed, partial := words[:len(words)-1], words[len(words)-1]
	for _, candidate := range candidates(parser.Model.Node, typed, partial) {
		if strings.HasPrefix(candidate, partial) {
			fmt.Fprintln(c.stdout, candidate)
		}
	}
	return nil
}

func candidates(node *kong.Node, typed []string, partial string) (found []string) {
	for _, word := range typed {
		if i := slices.Index(childNames(node), word); i >= 0 {
			node = node.Children[i]
		}
	}
	for _, flag := range slices.Concat(node.AllFlags(true)...) {
		if len(typed) > 0 && typed[len(typed)-1] == "--"+flag.Name && !flag.IsBool() {
			return enumValues(flag.Value)
		}
		found = append(found, "--"+flag.Name)
	}
	switch {
	case strings.HasPrefix(partial, "-"):
		return found
	case len(node.Positional) > 0:
		return enumValues(node.Positional[0])
	default:
		return childNames(node)
	}
}

func enumValues(value *kong.Value) []string {
	return strings.FieldsFunc(value.Enum, func(r rune) bool { return r == ',' })
}
