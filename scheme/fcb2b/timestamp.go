package fcb2b

import (
	"net/http"
	"time"

	"example.com/sealgate"
)

// formatTime writes one of the document's two forms. A request that changes something
// gets the one with milliseconds, so that two alike in one second are not a replay.
func formatTime(method string, t time.Time) string {
	if method == http.MethodGet || t.Nanosecond() == 0 {
		return t.UTC().Format(time.RFC3339)
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}

// timeLayouts are the forms of ISO 8601 that clients write. Each may have a fraction
// of a second, and one with no zone is UTC.
var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "20060102T150405Z0700"}

func parseTime(text string) (time.Time, error) {
	for _, layout := range timeLayouts {
		// The zero time would read as "no time", and so escape the window.
		if t, err := time.Parse(layout, text); err == nil && t.Unix() > 0 {
			return t, nil
		}
	}
	return time.Time{}, argumentError(InvalidArgument, sealgate.Malformed, timestamp.name,
		"the Timestamp %.64q is not an ISO 8601 time such as 2014-05-13T09:30:00Z", text)
}
