package evidence

import (
	"bytes"
	jsonv1 "encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"example.com/sealgate"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/schemekit"
)

// Options are written with encoding/json, which alone has a form for a duration. They are
// read only from a basis whose hash the log has signed.

// A Layer is one scheme of a route, in the order of verifying.
type Layer struct {
	Scheme string `json:"scheme"`
	// Options has the configuration keys that were set, less those that name a file or
	// a URL. A duration is in nanoseconds.
	Options map[string]jsontext.Value `json:"options,omitempty"`
	// Attachment is the text of a file that the scheme needs in order to verify, such as a recipe.
	Attachment string `json:"attachment,omitempty"`

	// bySigner is the key of an option that maps each partner's name to something.
	bySigner string
}

// signedBy returns l with the names of its signers as the keys of that option.
func (l Layer) signedBy(signatures []sealgate.Signature) (_ Layer, err error) {
	if l.bySigner == "" {
		return l, nil
	}
	names := map[string]string{}
	for i := range signatures {
		if signatures[i].Scheme == l.Scheme {
			names[signatures[i].Signer] = ""
		}
	}
	l.Options = maps.Clone(l.Options)
	l.Options[l.bySigner], err = jsonv1.Marshal(names)
	return l, err
}

// portableSettings leaves out what points beyond the message. It has no place in a
// bundle: it may hold a credential, and whoever verifies must not be made to fetch it.
func portableSettings(options reflect.Value) []schemekit.Setting {
	return slices.DeleteFunc(schemekit.Settings(options.Type()), func(s schemekit.Setting) bool {
		kind := s.Type.Kind()
		if kind == reflect.Slice || kind == reflect.Map || kind == reflect.Pointer {
			kind = s.Type.Elem().Kind()
		}
		return kind == reflect.Struct || slices.ContainsFunc(strings.Split(s.Tag.Get("placeholder"), "|"),
			func(form string) bool { return form == "FILE" || form == "DIR" || form == "URL" })
	})
}

// newLayer takes options, a pointer to a struct. A bundle goes to outsiders, so an option with the tag
// lists:"partners" keeps none of its names: a list is left out, and a map is left for [Layer.signedBy].
func newLayer(scheme string, options reflect.Value) (_ Layer, err error) {
	layer := Layer{Scheme: scheme, Options: map[string]jsontext.Value{}}
	for _, setting := range portableSettings(options.Elem()) {
		switch field := options.Elem().FieldByIndex(setting.Index); {
		case field.IsZero():
		case setting.Tag.Get("lists") != "partners":
			if layer.Options[setting.Key], err = jsonv1.Marshal(field.Interface()); err != nil {
				return Layer{}, fmt.Errorf("%s: %w", setting.Key, err)
			}
		case field.Kind() == reflect.Map:
			layer.bySigner, layer.Options[setting.Key] = setting.Key, jsontext.Value("{}")
		}
	}
	return layer, nil
}

// attach adds the text that options need beside their settings, if there is one.
func attach[Options any](layer *Layer, env *schemekit.Env, options Options) (err error) {
	if attacher, ok := any(options).(schemekit.Attacher); ok {
		layer.Attachment, err = attacher.Attachment(env)
	}
	return err
}

// mirrorLayer returns the layer that verifies what options sign. Schemes use one name
// for one idea, so it has each option that both sides share, and the rest by default.
func mirrorLayer(scheme *schemekit.Scheme, options schemekit.SignOptions) (Layer, error) {
	signing, err := newLayer(scheme.Name, reflect.ValueOf(options))
	if err != nil {
		return Layer{}, err
	}
	verifying := scheme.Verify()
	mirror := reflect.ValueOf(verifying)
	for _, setting := range portableSettings(mirror.Elem()) {
		field := mirror.Elem().FieldByIndex(setting.Index)
		value := []byte(signing.Options[setting.Key])
		if value == nil {
			value = defaultValue(setting)
		}
		if field.Kind() == reflect.Slice && value != nil && !bytes.HasPrefix(value, []byte("[")) {
			value = fmt.Appendf(nil, "[%s]", value)
		}
		if jsonv1.Unmarshal(value, field.Addr().Interface()) != nil {
			field.SetZero() // it is not set, or is another kind of thing on this side
		}
	}
	if m, ok := options.(schemekit.Mirror); ok {
		m.Mirror(verifying)
	}
	return newLayer(scheme.Name, mirror)
}

func defaultValue(setting schemekit.Setting) []byte {
	text := setting.Tag.Get("default")
	if duration, err := time.ParseDuration(text); err == nil && setting.Type == reflect.TypeFor[time.Duration]() {
		return strconv.AppendInt(nil, int64(duration), 10)
	}
	switch {
	case text == "":
		return nil
	case setting.Type.Kind() != reflect.String && jsonv1.Valid([]byte(text)):
		return []byte(text)
	}
	return strconv.AppendQuote(nil, text)
}

// verifier builds the layer's verifier from what env has recorded.
func (l Layer) verifier(env *schemekit.Env) (sealgate.Verifier, error) {
	scheme := registry.Find(l.Scheme)
	if scheme == nil {
		return nil, fmt.Errorf("the scheme %.40q is unknown: %w", l.Scheme, ErrNewer)
	}
	options := scheme.Verify()
	fields := reflect.ValueOf(options).Elem()
	settings := portableSettings(fields)
	for key, value := range l.Options {
		i := slices.IndexFunc(settings, func(s schemekit.Setting) bool { return s.Key == key })
		if i < 0 {
			return nil, fmt.Errorf("the option %.40q of %s is unknown: %w", key, l.Scheme, ErrNewer)
		}
		if err := jsonv1.Unmarshal(value, fields.FieldByIndex(settings[i].Index).Addr().Interface()); err != nil {
			return nil, fmt.Errorf("the option %s of %s: %w", key, l.Scheme, err)
		}
	}
	own, recorded := *env, *env.Recorded
	recorded.Attachment = l.Attachment
	own.Recorded = &recorded
	return options.Verifier(&own)
}
