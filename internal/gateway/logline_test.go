package gateway

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"maps"
	"strings"
	"testing"
	"time"
)

func FuzzARequestsLineReadsAsOneFromSlog(f *testing.F) {
	for _, seed := range []string{"", "plain", `a"b\c`, "two\nlines\r", "\u2028\x7f\x00", "\xff\xc3", "ü<&>"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var ours, theirs bytes.Buffer
		at := time.Date(2026, 1, 2, 3, 4, 5, 678900, time.UTC)
		line := newLogLine(at, slog.LevelWarn, "request")
		line.text("path", text)
		line.number("status", 401)
		w := &logWriter{out: &ours}
		line.addTo(w)
		w.flush()
		record := slog.NewRecord(at, slog.LevelWarn, "request", 0)
		record.Add("path", text, "status", 401)
		var got, want map[string]any
		for _, err := range []error{
			slog.NewJSONHandler(&theirs, nil).Handle(t.Context(), record),
			json.Unmarshal(ours.Bytes(), &got), json.Unmarshal(theirs.Bytes(), &want),
		} {
			if err != nil {
				t.Fatal(err)
			}
		}
		if !maps.Equal(got, want) || strings.IndexAny(ours.String(), "\r\n\u2028\u2029") != ours.Len()-1 {
			t.Errorf("got  %q\nwant %q", &ours, &theirs)
		}
	})
}
