package explain_test

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/dev/explaintest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/explain"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/mistake"
)

// stubborn is a scheme that signs two headers, refuses everything with err, and has
// no end of trials.
type stubborn struct {
	err   error
	trial schemekit.Trial
}

func (s stubborn) Verifier(*schemekit.Env) (sealgate.Verifier, error) { return s, nil }

func (s stubborn) Check(context.Context, *sealgate.Message, time.Time) (*sealgate.Proof, error) {
	if s.err == nil {
		return &sealgate.Proof{Anonymous: true}, nil
	}
	return nil, s.err
}

func (stubborn) Base(_ *schemekit.Env, m *sealgate.Message) ([]byte, error) {
	return []byte(m.Header.Get("Date") + "|" + m.Header.Get("Authorization")), nil
}

func (stubborn) Claims(context.Context, *schemekit.Env, *sealgate.Message) ([]schemekit.Claim, error) {
	return nil, nil
}

func (s stubborn) Trials(*sealgate.Message) iter.Seq[schemekit.Trial] {
	return func(yield func(schemekit.Trial) bool) {
		for more := true; more; {
			more = yield(s.trial)
		}
	}
}

var mismatch = sealgate.SignatureMismatch.Errorf("no")

func TestWorkIsBounded(t *testing.T) {
	for size, want := range map[int]int{10: 20_000, 1 << 20: 511} {
		report := explaintest.Report(t, stubborn{err: mismatch}, nil, &sealgate.Message{Body: make([]byte, size)})
		if report.Tried != want || !report.CutShort || report.Cause != explain.Unknown {
			t.Errorf("a body of %d bytes had %d trials, want %d; the cause is %q", size, report.Tried, want, report.Cause)
		}
	}
}

func TestATrialThatLetsInAnUnsignedMessageNamesNothing(t *testing.T) {
	scheme := stubborn{mismatch, schemekit.Trial{Mistake: mistake.Mistake{Cause: "guess"}, Options: stubborn{}}}
	if cause := explaintest.Cause(t, scheme, nil, &sealgate.Message{}); cause != explain.Unknown {
		t.Errorf("the cause is %q", cause)
	}
}

func TestNoVerdictIsAnError(t *testing.T) {
	down := stubborn{err: errors.New("the key service is down")}
	if _, err := explain.Run(t.Context(), explain.Case{Options: down, Env: new(schemekit.Env), Verifier: down, Message: &sealgate.Message{}}); !errors.Is(err, down.err) {
		t.Errorf("got %v", err)
	}
}

func TestACredentialInTheInputIsNeverShown(t *testing.T) {
	m := &sealgate.Message{Header: http.Header{"Date": {"today"}, "Authorization": {"Bearer hunter2"}}}
	in := explaintest.Report(t, stubborn{err: mismatch}, nil, m).Input
	if string(in.Shown) != "today|[credential]" || !in.Redacted {
		t.Errorf("shown: %s", in.Shown)
	}
	if got := in.Compare([]byte("today|Bearer hunter3")).Differences[0]; got != (explain.Difference{Byte: 20, Line: 1}) {
		t.Errorf("the difference: %+v", got)
	}
	m.Header = http.Header{"Date": {"today"}, "Cookie": {"id=hunter2"}}
	in = explaintest.Report(t, stubborn{err: mismatch}, nil, m).Input
	if got := in.Compare([]byte("today|id=hunter2")).Differences[0]; in.Redacted || got != (explain.Difference{Byte: 7, Line: 1}) {
		t.Errorf("with the credential in theirs alone: %+v", got)
	}
}

// sources calls visit with each Go file that is not a test, by its path in the module.
func sources(t *testing.T, visit func(path, text string)) {
	t.Helper()
	root := testkit.Root(t)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "node_modules":
			return fs.SkipDir
		case strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go"):
			visit(filepath.ToSlash(testkit.Must(filepath.Rel(root, path))), string(testkit.ReadFile(t, path)))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyAnOperatorStartsASearch(t *testing.T) {
	const byRoute = "internal/gateway/refusedlog/"
	sources(t, func(path, text string) {
		allowed := strings.HasPrefix(path, "internal/cli/") || strings.HasPrefix(path, "internal/dev/") ||
			strings.HasPrefix(path, "internal/gateway/console/") || path == byRoute+"explain.go" || path == "explain/explain.go"
		explains := strings.Contains(text, `/internal/explain"`) || strings.Contains(text, "refusedlog.Explain(") ||
			strings.HasPrefix(path, byRoute) && strings.Contains(text, "Explain(")
		if explains && !allowed {
			t.Errorf("%s uses explain, which must stay off the request path", path)
		}
	})
}

// In a file that deals in mistakes, a string in snake case is a cause.
var causeInCode, causeInDocs = regexp.MustCompile(`"([a-z][a-z0-9]*(?:_[a-z0-9]+)+)"`), regexp.MustCompile("`(\\w+)`")

func TestTheDocsListEveryCause(t *testing.T) {
	inCode, inDocs := map[string]string{}, map[string]bool{}
	sources(t, func(path, text string) {
		if strings.Contains(text, "mistake.Mistake") || strings.Contains(text, "mistake.New(") || strings.HasPrefix(path, "internal/schemekit/mistake/") {
			for _, match := range causeInCode.FindAllStringSubmatch(text, -1) {
				inCode[match[1]] = path
			}
		}
	})
	_, tables, _ := strings.Cut(string(testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", "reference", "refusals.md"))), "\n## Causes")
	for row := range strings.Lines(tables) {
		if cells := strings.Split(row, "|"); len(cells) > 2 {
			for _, match := range causeInDocs.FindAllStringSubmatch(cells[1], -1) {
				if inDocs[match[1]] = true; inCode[match[1]] == "" && strings.Contains(match[1], "_") {
					t.Errorf("nothing has the cause %s", match[1])
				}
			}
		}
	}
	for cause, path := range inCode {
		if !inDocs[cause] {
			t.Errorf("docs/reference/refusals.md lacks %s, of %s", cause, path)
		}
	}
}
