package config

import (
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"time"

	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/schemekit"
)

// A Schema is the part of JSON Schema that describes a configuration.
type Schema struct {
	Dialect     string             `json:"$schema,omitzero"`
	Title       string             `json:"title,omitzero"`
	Description string             `json:"description,omitzero"`
	Ref         string             `json:"$ref,omitzero"`
	Type        []string           `json:"type,omitzero"`
	Enum        []json.RawMessage  `json:"enum,omitzero"`
	Pattern     string             `json:"pattern,omitzero"`
	Default     json.RawMessage    `json:"default,omitzero"`
	Items       *Schema            `json:"items,omitzero"`
	AnyOf       []*Schema          `json:"anyOf,omitzero"`
	Required    []string           `json:"required,omitzero"`
	Properties  map[string]*Schema `json:"properties,omitzero"`
	// Others is the schema of any further key.
	Others json.RawMessage    `json:"additionalProperties,omitzero"`
	Defs   map[string]*Schema `json:"$defs,omitzero"`
}

// NewSchema describes the configuration for editors. It checks each key by itself;
// what depends on several keys, or on files, is left to the check command.
func NewSchema() *Schema {
	root := objectSchema(reflect.TypeFor[Config]())
	root.Dialect, root.Title = "https://json-schema.org/draft/2020-12/schema", "Sealgate configuration"
	root.Defs = map[string]*Schema{}
	var verify, sign []*Schema
	define := func(name string, scheme *schemekit.Scheme, step, options reflect.Type) *Schema {
		s := objectSchema(step, options)
		s.Description, s.Properties["scheme"].Enum = scheme.Summary, []json.RawMessage{quoted(scheme.Name)}
		root.Defs[name+"-"+scheme.Name] = s
		return reference(name + "-" + scheme.Name)
	}
	for i := range registry.All {
		scheme := &registry.All[i]
		verify = append(verify,
			define("verify", scheme, reflect.TypeFor[VerifyStep](), reflect.TypeOf(scheme.Verify()).Elem()))
		sign = append(sign, define("sign", scheme, reflect.TypeFor[SignStep](), reflect.TypeOf(scheme.Sign()).Elem()))
	}
	for name, steps := range map[string][]*Schema{"verify": verify, "sign": sign} {
		root.Defs[name+"-step"] = &Schema{AnyOf: steps}
		root.Defs[name] = oneOrList(reference(name + "-step"))
		root.Defs[name].AnyOf = append(root.Defs[name].AnyOf, &Schema{Enum: []json.RawMessage{quoted("none")}})
	}
	return root
}

func objectSchema(structs ...reflect.Type) *Schema {
	object := &Schema{Type: []string{"object"}, Properties: map[string]*Schema{}, Others: json.RawMessage("false")}
	for _, t := range structs {
		for _, setting := range schemekit.Settings(t) {
			s := valueSchema(setting.Type, setting.Tag)
			s.Description = setting.Tag.Get("help")
			if text := setting.Tag.Get("default"); text != "" && setting.Type.Kind() != reflect.Slice {
				s.Default = quoted(text)
				if s.Type[0] != "string" {
					s.Default = json.RawMessage(text)
				}
			}
			object.Properties[setting.Key] = s
			if setting.Tag.Get("required") == "true" {
				object.Required = append(object.Required, setting.Key)
			}
		}
	}
	return object
}

// valueSchema follows decoder.value.
func valueSchema(t reflect.Type, tag reflect.StructTag) *Schema {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[Verify]():
		return reference("verify")
	case t == reflect.TypeFor[Sign]():
		return reference("sign")
	case t == reflect.TypeFor[time.Duration]():
		return &Schema{Type: []string{"string", "integer"}, Pattern: `^(0|[0-9]+d|([0-9.]+(ns|us|µs|ms|s|m|h))+)$`}
	case isText(t) || kind == reflect.String:
		return textSchema(tag)
	case kind == reflect.Pointer:
		return valueSchema(t.Elem(), tag)
	case kind == reflect.Struct:
		return objectSchema(t)
	case kind == reflect.Slice:
		return oneOrList(valueSchema(t.Elem(), tag))
	case kind == reflect.Map:
		values, _ := json.Marshal(valueSchema(t.Elem(), tag)) // a Schema always encodes
		return &Schema{Type: []string{"object"}, Others: values}
	case kind == reflect.Bool:
		return &Schema{Type: []string{"boolean"}}
	case kind == reflect.Float64:
		return &Schema{Type: []string{"number"}}
	default:
		return &Schema{Type: []string{"integer"}}
	}
}

// textSchema allows numbers too, since YAML takes an unquoted 1234 or 1.1 for one.
func textSchema(tag reflect.StructTag) *Schema {
	s := &Schema{Type: []string{"string", "number"}}
	for choice := range strings.FieldsFuncSeq(tag.Get("enum"), func(r rune) bool { return r == ',' }) {
		s.Enum = append(s.Enum, quoted(choice))
		if _, err := strconv.ParseFloat(choice, 64); err == nil && json.Valid([]byte(choice)) {
			s.Enum = append(s.Enum, json.RawMessage(choice))
		}
	}
	return s
}

func oneOrList(item *Schema) *Schema {
	list := &Schema{Type: []string{"array"}, Items: item}
	if item.Properties != nil {
		return list // a large schema is not worth repeating for the list of one
	}
	return &Schema{AnyOf: []*Schema{item, list}}
}

func reference(name string) *Schema { return &Schema{Ref: "#/$defs/" + name} }

func quoted(text string) json.RawMessage {
	encoded, _ := json.Marshal(text) // a string always encodes
	return encoded
}
