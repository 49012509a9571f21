package repotest

import (
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/sealgate/internal/dev/storetest"
	"example.com/sealgate/internal/dev/testkit"
)

var fence = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")

// blocks returns a page's fenced blocks in one language.
func blocks(page, language string) (found []string) {
	for _, match := range fence.FindAllStringSubmatch(page, -1) {
		if match[1] == language {
			found = append(found, match[2])
		}
	}
	return found
}

// An exchange is a command of a transcript, and the output shown for it.
type exchange struct{ command, output string }

func transcript(page string) (exchanges []exchange) {
	for _, block := range blocks(page, "console") {
		for line := range strings.Lines(block) {
			last := len(exchanges) - 1
			switch command, isCommand := strings.CutPrefix(line, "$ "); {
			case isCommand:
				exchanges = append(exchanges, exchange{command: command})
			case strings.HasSuffix(exchanges[last].command, "\\\n"):
				exchanges[last].command += line
			default:
				exchanges[last].output += line
			}
		}
	}
	return exchanges
}

var lineEnds = regexp.MustCompile(`[ \r]*\n`)

// matches takes "…" for any text within a line, and a line of just "…" for any lines.
func (e exchange) matches(output string) bool {
	tidy := func(text string) string {
		return strings.TrimRight(lineEnds.ReplaceAllString(text+"\n", "\n"), "\n") + "\n"
	}
	var pattern strings.Builder
	for line := range strings.Lines(tidy(e.output)) {
		if line == "…\n" {
			pattern.WriteString(`(?:.*\n)*`)
		} else {
			pattern.WriteString(strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*"))
		}
	}
	return regexp.MustCompile(`\A` + pattern.String() + `\z`).MatchString(tidy(output))
}

var (
	savedFile = regexp.MustCompile("(?s)Save it as `([\\w.]+)`:\n\n```\\w*\n(.*?)```")
	localPort = regexp.MustCompile(`(127\.0\.0\.1(:|", ))(\d+)`)
)

// onFreePorts moves a page's servers to ports that nothing else has.
func onFreePorts(t *testing.T, page string) string {
	free := map[string]int{}
	return localPort.ReplaceAllStringFunc(page, func(address string) string {
		match := localPort.FindStringSubmatch(address)
		if free[match[3]] == 0 {
			free[match[3]] = storetest.FreePort(t)
		}
		return fmt.Sprint(match[1], free[match[3]])
	})
}

// A page's console blocks run in order, in a folder that holds examples/messages and the page's own files.
func TestTranscriptsAreTrue(t *testing.T) {
	t.Parallel()
	const separator = "\x1e"
	for name, page := range sources(t, ".md") {
		if len(transcript(page)) == 0 {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, program := range []string{"curl", "openssl", "python3"} {
				if strings.Contains(strings.Join(blocks(page, "console"), ""), program) {
					testkit.Program(t, program)
				}
			}
			page := onFreePorts(t, page)
			exchanges := transcript(page)
			var script strings.Builder
			script.WriteString("trap 'kill $(jobs -p) 2> /dev/null; wait' EXIT\n")
			for _, e := range exchanges {
				if strings.Contains(page, " &\n") {
					script.WriteString("sleep 1\n") // as a reader would, while servers work in the background
				}
				// The status is put back, for a next command that prints it.
				fmt.Fprintf(&script, "%sstatus_=$?; printf '%s'; (exit $status_)\n", e.command, separator)
			}
			shell := exec.CommandContext(t.Context(), testkit.Program(t, "bash"), "-c", script.String())
			shell.Dir, shell.Env = t.TempDir(), append(os.Environ(), "GORACE=atexit_sleep_ms=0", "no_proxy=*")
			if err := os.CopyFS(shell.Dir, os.DirFS(filepath.Join(testkit.Root(t), "examples", "messages"))); err != nil {
				t.Fatal(err)
			}
			for _, file := range savedFile.FindAllStringSubmatch(page, -1) {
				testkit.WriteFile(t, shell.Dir, file[1], []byte(file[2]))
			}
			all, _ := shell.CombinedOutput() // a page may end on a refusal
			outputs := strings.Split(string(all), separator)
			if len(outputs) <= len(exchanges) {
				t.Fatalf("the shell stopped early:\n%s", all)
			}
			for i, e := range exchanges {
				if !e.matches(outputs[i]) {
					t.Errorf("$ %sprinted:\n%s\nand the page shows:\n%s", e.command, outputs[i], e.output)
				}
			}
		})
	}
}

func TestGoSnippetsAreCompiledCode(t *testing.T) {
	t.Parallel()
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	var code strings.Builder
	for _, text := range sources(t, ".go") {
		code.WriteString(squeeze(text))
	}
	for name, page := range sources(t, ".md") {
		for _, snippet := range blocks(page, "go") {
			if !strings.Contains(code.String(), squeeze(snippet)) {
				t.Errorf("%s has a snippet that is in no Go file:\n%s", name, snippet)
			}
		}
	}
}

var (
	link     = regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInID  = regexp.MustCompile(`[^\w -]`)
	testName = regexp.MustCompile("`((?:Test|Fuzz|Benchmark|Example)[A-Z_]\\w*)[^`]*`")
)

func TestLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	pages := sources(t, ".md")
	for name, page := range pages {
		for _, match := range link.FindAllStringSubmatch(fence.ReplaceAllString(page, ""), -1) {
			target := name
			if match[1] != "" {
				target = path.Join(path.Dir(name), match[1])
			}
			_, err := os.Stat(filepath.Join(testkit.Root(t), target))
			found := match[2] == ""
			for _, title := range heading.FindAllStringSubmatch(pages[target], -1) {
				found = found || match[2] == "#"+strings.ReplaceAll(notInID.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-")
			}
			if err != nil || !found {
				t.Errorf("%s links to %s%s, which does not exist", name, match[1], match[2])
			}
		}
	}
}

func TestTheTestsThatDocsNameExist(t *testing.T) {
	t.Parallel()
	var code strings.Builder
	for _, text := range sources(t, "_test.go") {
		code.WriteString(text)
	}
	for name, page := range sources(t, ".md") {
		for _, match := range testName.FindAllStringSubmatch(page, -1) {
			if !strings.Contains(code.String(), "\nfunc "+match[1]+"(") {
				t.Errorf("%s names %s, which does not exist", name, match[1])
			}
		}
	}
}
