package repotest

import (
	"bytes"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/schemekit"
)

func TestSchemaFileIsCurrent(t *testing.T) {
	generated(t, "deploy/sealgate.schema.json", sealgate(t, "schema"))
}

func TestEveryConfigurationShownIsGood(t *testing.T) {
	t.Parallel()
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("schema.json", testkit.Must(jsonschema.UnmarshalJSON(strings.NewReader(sealgate(t, "schema"))))); err != nil {
		t.Fatal(err)
	}
	schema := compiler.MustCompile("schema.json")
	judge := func(text string) (ours, theirs error) {
		_, ours = config.Parse("c.yaml", []byte(text))
		return ours, schema.Validate(testkit.Must(jsonschema.UnmarshalJSON(bytes.NewReader(testkit.Must(yaml.YAMLToJSON([]byte(text)))))))
	}

	shown := map[string][]string{}
	for name, text := range sources(t, ".yaml") {
		if strings.Contains(text, "\ninbound:") || strings.Contains(text, "\noutbound:") {
			shown[name] = []string{text}
		}
	}
	var configMap struct{ Data map[string]string }
	if err := yaml.Unmarshal([]byte(sources(t, ".yaml")["deploy/kubernetes.yaml"]), &configMap); err != nil || len(configMap.Data) != 1 {
		t.Fatalf("the Kubernetes example has no configuration: %v", err)
	}
	shown["deploy/kubernetes.yaml"] = []string{configMap.Data["sealgate.yaml"]}
	for name, page := range sources(t, ".md") {
		shown[name] = blocks(page, "yaml")
	}
	for name, texts := range shown {
		for _, text := range texts {
			if ours, theirs := judge(text); ours != nil || theirs != nil {
				t.Errorf("%s:\n%s\nthe gateway says: %v\nthe schema says: %v", name, text, ours, theirs)
			}
		}
	}

	starter := shown["internal/cli/starters/default.yaml"][0]
	for _, fault := range [][2]string{
		{"keys: keys", "kesy: keys"}, {"scheme: fspiop", "scheme: other"}, {"max_age: 5m", "max_age: soon"}, {"# replay: refuse", "replay: deny"}, {"verify:", "#"},
	} {
		if ours, theirs := judge(strings.Replace(starter, fault[0], fault[1], 1)); ours == nil || theirs == nil {
			t.Errorf("%q: the gateway says %v, and the schema %v", fault[1], ours, theirs)
		}
	}
}

// walkSettings visits each key of a struct, and those below it, by its dotted path.
func walkSettings(prefix string, t reflect.Type, visit func(path string, setting schemekit.Setting)) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || t == reflect.TypeFor[config.VerifyStep]() || t == reflect.TypeFor[config.SignStep]() {
		return
	}
	for _, setting := range schemekit.Settings(t) {
		visit(prefix+setting.Key, setting)
		walkSettings(prefix+setting.Key+".", setting.Type, visit)
	}
}

// The tables that end the page come from the structs' tags. Keys that several places share are listed once.
func TestConfigurationReferenceIsCurrent(t *testing.T) {
	const name, start = "docs/reference/configuration.md", "\n## Top-level keys\n"
	const header, anyRoute = "\n| Key | Meaning |\n|---|---|\n", "Any route"
	const serverTLS, clientTLS = "A listener's TLS", "TLS towards a server"
	shared := map[reflect.Type]string{
		reflect.TypeFor[*config.ServerTLS](): serverTLS, reflect.TypeFor[*schemekit.ClientTLS](): clientTLS,
	}
	// sections has the heading for the keys below each path.
	sections := map[string]string{
		"": "", "inbound": "`inbound`", "inbound.routes": "An inbound route", "outbound": "`outbound`",
		"outbound.routes": "An outbound route", "approvals": "`approvals`",
	}
	tables := map[string]string{}
	walkSettings("", reflect.TypeFor[config.Config](), func(path string, setting schemekit.Setting) {
		parent := path
		for known := false; !known; _, known = sections[parent] {
			parent = parent[:max(strings.LastIndex(parent, "."), 0)]
		}
		section, key := sections[parent], strings.TrimPrefix(path, parent+".")
		if _, common := reflect.TypeFor[config.Route]().FieldByName(setting.Name); common && strings.HasSuffix(parent, ".routes") && key == setting.Key {
			section = anyRoute
		}
		if heading, ok := shared[setting.Type]; ok {
			sections[path] = heading
		}
		if row := describeSetting(key, setting); !strings.Contains(tables[section], row) {
			tables[section] += row
		}
	})
	page, _, _ := strings.Cut(string(testkit.ReadFile(t, filepath.Join(testkit.Root(t), name))), start)
	page += start + header + tables[""]
	for _, section := range []string{
		"`inbound`", "`outbound`", anyRoute, "An inbound route", "An outbound route", "`approvals`", serverTLS, clientTLS,
	} {
		page += "\n## " + section + "\n" + header + tables[section]
	}
	generated(t, name, page)
}

func describeSetting(key string, setting schemekit.Setting) string {
	help := setting.Tag.Get("help")
	if choices := strings.Trim(setting.Tag.Get("enum"), ","); choices != "" {
		help += " One of " + strings.ReplaceAll(choices, ",", ", ") + "."
	}
	if value := setting.Tag.Get("default"); value != "" {
		help += " Default `" + value + "`."
	} else if setting.Tag.Get("required") == "true" {
		help += " Required."
	}
	return fmt.Sprintf("| `%s` | %s |\n", key, strings.NewReplacer("|", `\|`, "*", `\*`).Replace(help))
}
