package refusedlog

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/gateway"
)

// The comments that a saved file starts with.
const (
	receivedLabel = "# received: "
	routeLabel    = "# route: "
	refusedLabel  = "# refused: "

	redactedNote   = "credentials were removed"
	bodyUnreadNote = "the request was refused before its body was read"
)

// ErrNotSaved is the error of [Find] for a request that no folder has.
var ErrNotSaved = errors.New("no refused message is saved under this request id")

// A Request is a file that holds a request. All but Data are zero unless the gateway saved it.
type Request struct {
	Data []byte
	// Path is set by [Find].
	Path string

	Received time.Time
	// Match is that of the route which refused it.
	Match   string
	Refusal *sealgate.Error

	redacted, bodyUnread bool
}

// SaveTime is how long after its refusal a message may still be on its way to the disk.
const SaveTime = 2 * time.Second

// Find returns the message that was saved under a request id, which may be any text. If it may
// have been refused just now, Find goes on looking for [SaveTime].
func Find(ctx context.Context, inst *gateway.Instance, requestID string, mayBeRecent bool) (*Request, error) {
	dirs := map[string]bool{}
	for _, route := range inst.Inbound {
		if route.Config.SaveRefused != nil {
			dirs[inst.Config.Path(route.Config.SaveRefused.Dir)] = true
		}
	}
	if len(dirs) == 0 {
		return nil, fmt.Errorf("%w, since no route has save_refused", ErrNotSaved)
	}
	for start := time.Now(); ; {
		for dir := range dirs {
			// The folder is made for the first refusal, and a file may be pruned at any time.
			if found, err := findIn(dir, requestID); !errors.Is(err, fs.ErrNotExist) {
				return found, err
			}
		}
		if !mayBeRecent || time.Since(start) > SaveTime {
			return nil, ErrNotSaved
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pause / 4):
		}
	}
}

func findIn(dir, requestID string) (*Request, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if match := fileName().FindStringSubmatch(entry.Name()); match == nil || match[2] != requestID {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		found := Read(data)
		found.Path = path
		return found, nil
	}
	return nil, fs.ErrNotExist
}

// Read takes a file's content, and the gateway's comments if it starts with them.
func Read(data []byte) *Request {
	r := &Request{Data: data}
	for line := range bytes.Lines(data) {
		if !bytes.HasPrefix(line, []byte("# ")) {
			break
		}
		comment := unescape(string(bytes.TrimRight(line, "\r\n")))
		if text, ok := strings.CutPrefix(comment, receivedLabel); ok {
			r.Received, _ = time.Parse(time.RFC3339, text) // zero if it was edited, which is tested below
		} else if text, ok := strings.CutPrefix(comment, routeLabel); ok {
			r.Match = text
		} else if text, ok := strings.CutPrefix(comment, refusedLabel); ok {
			reason, detail, _ := strings.Cut(text, ": ")
			r.Refusal = &sealgate.Error{Reason: sealgate.Reason(reason), Detail: detail}
		}
		r.redacted = r.redacted || strings.HasPrefix(comment, httpfile.NotePrefix+redactedNote)
		r.bodyUnread = r.bodyUnread || comment == httpfile.NotePrefix+bodyUnreadNote
	}
	if r.Received.IsZero() || r.Match == "" || r.Refusal == nil {
		return &Request{Data: data}
	}
	return r
}

// escape keeps a comment on one line, though the sender chose part of its text.
func escape(text string) string {
	quoted := strconv.Quote(text)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

func unescape(text string) string {
	if plain, err := strconv.Unquote(`"` + strings.ReplaceAll(text, `"`, `\"`) + `"`); err == nil {
		return plain
	}
	return text
}
