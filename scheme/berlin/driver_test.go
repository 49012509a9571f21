package berlin

import (
	"reflect"
	"testing"

	shared "example.com/sealgate/internal/berlin"
)

func TestTheLowestLevelReachesBothProfiles(t *testing.T) {
	both := &verifyOptions{JAdESOptions: shared.JAdESOptions{MinLevel: shared.LevelT}}
	for _, profile := range []*shared.Profile{shared.JAdES, shared.XAdES} {
		if got := reflect.ValueOf(both.under(profile)).Elem().FieldByName("MinLevel").String(); got != shared.LevelT {
			t.Errorf("%s has the lowest level %q", profile.Name, got)
		}
	}
}
