package gateway

import (
	"io"
	"log/slog"
	"strconv"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// A logWriter keeps the lines of concurrent writers apart, and can write several at once.
type logWriter struct {
	mu      sync.Mutex
	out     io.Writer
	pending []byte
}

func (w *logWriter) Write(line []byte) (int, error) {
	w.add(line)
	w.flush()
	return len(line), nil
}

func (w *logWriter) add(line []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.pending = append(w.pending, line...)
}

// flush returns once all that was added has been written.
func (w *logWriter) flush() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.pending) > 0 {
		_, _ = w.out.Write(w.pending) // there is nowhere to report a broken log
		w.pending = w.pending[:0]
	}
}

// A logLine is a line in the form of [slog.JSONHandler], at a third of the cost. It is for
// the line that each request gets.
type logLine struct{ buffer []byte }

var logLines = sync.Pool{New: func() any { return new(logLine) }}

func newLogLine(at time.Time, level slog.Level, message string) *logLine {
	l := logLines.Get().(*logLine)
	l.buffer = append(at.AppendFormat(append(l.buffer[:0], `{"time":"`...), time.RFC3339Nano), '"')
	l.text(slog.LevelKey, level.String())
	l.text(slog.MessageKey, message)
	return l
}

// plain adds a member that needs no escaping.
func (l *logLine) plain(key, value string) {
	l.buffer = append(append(append(append(l.buffer, `,"`...), key...), `":`...), value...)
}

func (l *logLine) number(key string, value int64) {
	l.plain(key, "")
	l.buffer = strconv.AppendInt(l.buffer, value, 10)
}

func (l *logLine) text(key, value string) {
	l.plain(key, "")
	for i := range len(value) {
		if c := value[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			// With these options no string fails.
			quoted, _ := json.Marshal(value, jsontext.AllowInvalidUTF8(true), jsontext.EscapeForJS(true))
			l.buffer = append(l.buffer, quoted...)
			return
		}
	}
	l.buffer = append(append(append(l.buffer, '"'), value...), '"')
}

// optional adds a text unless it is empty.
func (l *logLine) optional(key, value string) {
	if value != "" {
		l.text(key, value)
	}
}

// addTo ends the line, which must not be used again.
func (l *logLine) addTo(w *logWriter) {
	l.buffer = append(l.buffer, "}\n"...)
	w.add(l.buffer)
	logLines.Put(l)
}
