package config

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/goccy/go-yaml/ast"

	"example.com/sealgate/internal/platform/spelling"
	"example.com/sealgate/internal/platform/yamlfile"
	"example.com/sealgate/internal/schemekit"
)

// A selfDecoder is a value whose keys depend on its content.
type selfDecoder interface {
	decode(d *decoder, key string, node ast.Node) error
}

// A target is a setting of one struct value.
type target struct {
	schemekit.Setting
	value reflect.Value
}

// mapping decodes a mapping into structs, which share its keys between them.
func (d *decoder) mapping(key string, node ast.Node, structs ...reflect.Value) error {
	entries, err := d.entries(key, node)
	if err != nil {
		return err
	}
	var targets []target
	var known []string
	for _, s := range structs {
		applyDefaults(s)
		if line := s.FieldByName("Line"); line.IsValid() && line.Type() == reflect.TypeFor[Line]() {
			line.SetInt(int64(lineOf(node)))
		}
		for _, setting := range schemekit.Settings(s.Type()) {
			targets, known = append(targets, target{setting, s.FieldByIndex(setting.Index)}), append(known, setting.Key)
		}
	}
	for _, e := range entries {
		i := slices.Index(known, e.key)
		if i < 0 {
			return d.errorf(e.at, "unknown key %q in %s; the nearest known key is %q",
				e.key, key, spelling.Nearest(e.key, known))
		}
		if e.value.Type() == ast.NullType {
			return d.errorf(e.at, "%s has no value; give it one, or remove the key", e.key)
		}
		if err := d.value(e.key, e.value, targets[i].value, targets[i].Tag); err != nil {
			return err
		}
	}
	for _, t := range targets {
		if t.Tag.Get("required") == "true" &&
			!slices.ContainsFunc(entries, func(e entry) bool { return e.key == t.Key }) {
			return d.errorf(node, "%s needs the key %s: %s", key, t.Key, t.Tag.Get("help"))
		}
	}
	return nil
}

func applyDefaults(s reflect.Value) {
	for _, setting := range schemekit.Settings(s.Type()) {
		field := s.FieldByIndex(setting.Index)
		if text, ok := setting.Tag.Lookup("default"); ok && text != "" {
			if err := setDefault(field, text); err != nil {
				panic(fmt.Sprintf("the default of %s: %v", setting.Key, err))
			}
		} else if field.Kind() == reflect.Struct {
			applyDefaults(field)
		}
	}
}

func setDefault(field reflect.Value, text string) error {
	if field.Kind() != reflect.Slice || isText(field.Type()) {
		return setScalar(field, text)
	}
	for item := range strings.SplitSeq(text, ",") {
		field.Set(reflect.Append(field, reflect.Zero(field.Type().Elem())))
		if err := setScalar(field.Index(field.Len()-1), item); err != nil {
			return err
		}
	}
	return nil
}

func isText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

func (d *decoder) value(key string, node ast.Node, v reflect.Value, tag reflect.StructTag) error {
	if self, ok := v.Addr().Interface().(selfDecoder); ok {
		return self.decode(d, key, node)
	}
	switch kind := v.Kind(); {
	case isText(v.Type()):
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return d.value(key, node, v.Elem(), tag)
	case kind == reflect.Struct:
		return d.mapping(key, node, v)
	case kind == reflect.Slice:
		return d.list(key, node, v, tag)
	case kind == reflect.Map:
		return d.table(key, node, v, tag)
	}
	text, ok := yamlfile.Scalar(node)
	if !ok {
		return d.errorf(node, "%s must be a single value", key)
	}
	if err := setChecked(v, text, tag); err != nil {
		return d.errorf(node, "%s: %v", key, err)
	}
	return nil
}

func (d *decoder) list(key string, node ast.Node, v reflect.Value, tag reflect.StructTag) error {
	nodes, err := d.elements(node)
	if err != nil {
		return err
	}
	if v.Type().Elem().Kind() == reflect.Struct && !isText(v.Type().Elem()) {
		key = "an entry of " + key
	}
	v.Set(reflect.MakeSlice(v.Type(), len(nodes), len(nodes)))
	for i, node := range nodes {
		if err := d.value(key, node, v.Index(i), tag); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) table(key string, node ast.Node, v reflect.Value, tag reflect.StructTag) error {
	entries, err := d.entries(key, node)
	if err != nil {
		return err
	}
	v.Set(reflect.MakeMap(v.Type()))
	for _, e := range entries {
		element := reflect.New(v.Type().Elem()).Elem()
		if err := d.value(key+"."+e.key, e.value, element, tag); err != nil {
			return err
		}
		v.SetMapIndex(reflect.ValueOf(e.key).Convert(v.Type().Key()), element)
	}
	return nil
}

// setChecked sets a single value, and holds it to its tags.
func setChecked(v reflect.Value, text string, tag reflect.StructTag) error {
	if enum := tag.Get("enum"); enum != "" && !slices.Contains(strings.Split(enum, ","), text) {
		return fmt.Errorf("%q is not one of %s", text, strings.ReplaceAll(strings.Trim(enum, ","), ",", ", "))
	}
	if text == "" && tag.Get("required") == "true" {
		return errors.New("it must not be empty")
	}
	if err := setScalar(v, text); err != nil {
		return err
	}
	if tag.Get("positive") == "true" && v.IsZero() {
		return errors.New("it must be more than zero")
	}
	return nil
}

// ParseDuration reads whole days, such as 400d, or what [time.ParseDuration] reads unless that is negative.
func ParseDuration(text string) (_ time.Duration, ok bool) {
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		days, err := strconv.ParseUint(count, 10, 16)
		return time.Duration(days) * 24 * time.Hour, err == nil
	}
	duration, err := time.ParseDuration(text)
	return duration, err == nil && duration >= 0
}

func setScalar(v reflect.Value, text string) error {
	switch pointer := v.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return pointer.UnmarshalText([]byte(text))
	case *time.Duration:
		duration, ok := ParseDuration(text)
		if !ok {
			return fmt.Errorf("%q is not a duration such as 30s, 5m, 72h or 400d", text)
		}
		*pointer = duration
	case *bool:
		*pointer = strings.EqualFold(text, "true")
		if !*pointer && !strings.EqualFold(text, "false") {
			return fmt.Errorf("%q is not true or false", text)
		}
	case *float64:
		number, err := strconv.ParseFloat(text, 64)
		if err != nil || !(number >= 0 && number <= math.MaxInt32) {
			return fmt.Errorf("%q is not a number of zero or more", text)
		}
		*pointer = number
	default:
		if v.Kind() == reflect.String {
			v.SetString(text)
			return nil
		}
		number, err := strconv.ParseInt(text, 10, 64)
		if err != nil || number < 0 || !v.CanInt() || v.OverflowInt(number) {
			return fmt.Errorf("%q is not a whole number of zero or more", text)
		}
		v.SetInt(number)
	}
	return nil
}
