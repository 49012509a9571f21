package check

import (
	"os"
	"strings"
	"testing"
)

// By default, systemd stops restarting a unit that has failed a few times in quick succession.
func TestSystemdNeverGivesUp(t *testing.T) {
	unit, err := os.ReadFile("../sealgate.service")
	if err != nil {
		t.Fatal(err)
	}
	section, settings := "", map[string]string{}
	for line := range strings.Lines(string(unit)) {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "[") {
			section = line
		} else if name, value, found := strings.Cut(line, "="); found {
			settings[section+" "+name] = value
		}
	}
	for name, want := range map[string]string{"[Unit] StartLimitIntervalSec": "0", "[Service] Restart": "on-failure"} {
		if got := settings[name]; got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}
