package refusedlog

import (
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit/credential"
)

func waitingIDs(s *saver) (ids []string) {
	for _, r := range s.take() {
		ids = append(ids, r.id)
	}
	return ids
}

// No worker runs in these tests, as if the disk had stalled.
func TestAFloodPushesOutOnlyItsOwnRoute(t *testing.T) {
	s, quiet, flooded := newSaver(slog.New(slog.DiscardHandler)), &folder{keep: 2}, &folder{keep: 2}
	s.add(&record{folder: quiet, id: "quiet", message: &sealgate.Message{}})
	for i := range 2 * maxWaiting {
		s.add(&record{folder: flooded, id: strconv.Itoa(i), message: &sealgate.Message{}})
	}
	if got, want := waitingIDs(s), []string{"quiet", "2046", "2047"}; !slices.Equal(got, want) {
		t.Errorf("waiting: %q, want %q", got, want)
	}
}

func TestWaitingBytesAreBounded(t *testing.T) {
	half := make([]byte, maxWaitingBytes/2)
	header := http.Header{"Te": {string(half[len("Te"):])}}
	for name, large := range map[string]*sealgate.Message{"body": {Body: half}, "header": {Header: header}, "dropped header": {Dropped: header}} {
		s, to := newSaver(slog.New(slog.DiscardHandler)), &folder{keep: 100}
		for i := range 5 {
			s.add(&record{folder: to, id: strconv.Itoa(i), message: large})
		}
		if got, want := waitingIDs(s), []string{"3", "4"}; !slices.Equal(got, want) {
			t.Errorf("%s: waiting: %q, want %q", name, got, want)
		}
	}
}

func FuzzSavedComments(f *testing.F) {
	f.Add("a \"name\" \\\" with\r\n# route: /other \xff")
	f.Fuzz(func(t *testing.T, detail string) {
		Read([]byte(detail))
		refusal := &sealgate.Error{Reason: sealgate.UnknownKey, Detail: "x" + detail}
		got := Read((&folder{match: "/a"}).format(&record{
			at: time.Unix(1e9, 5), refusal: refusal, message: &sealgate.Message{Method: "GET", Target: "/"},
		}))
		if got.Match != "/a" || !got.Received.Equal(time.Unix(1e9, 5)) || got.redacted || got.bodyUnread ||
			got.Refusal.Error() != credential.MaskText(refusal.Error()) {
			t.Errorf("got %+v", got)
		}
	})
}
