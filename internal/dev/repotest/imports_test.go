package repotest

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// layers are the top folders. A package imports only from its own and those after it.
var layers = []string{
	"cmd", "examples", "store", "evidence", "explain", "internal/cli", "internal/gateway", "internal/ledger", "internal/config", "internal/explain",
	"internal/store", "scheme", "internal/schemekit", "internal/format", "keys", ".", "internal/platform",
}

// folderOf returns the top folder of a package of this module, or "" for another's.
func folderOf(path string) string {
	if path == module {
		return "."
	}
	path, ours := strings.CutPrefix(path, module+"/")
	if !ours {
		return ""
	}
	return regexp.MustCompile(`^(internal/)?[^/]+`).FindString(path)
}

func isPublic(path string) bool {
	return slices.Contains([]string{".", "keys", "scheme"}, folderOf(path))
}

// eachPackage gives each package of the module with a list that go list knows of it.
func eachPackage(t *testing.T, list string, visit func(path string, related []string)) {
	for line := range strings.Lines(goCommand(t, "list", "-f", `{{.ImportPath}} {{join .`+list+` " "}}`, "./...")) {
		fields := strings.Fields(line)
		visit(fields[0], fields[1:])
	}
}

func TestImportsRunOneWay(t *testing.T) {
	t.Parallel()
	eachPackage(t, "Imports", func(path string, imports []string) {
		if folderOf(path) == "internal/dev" {
			return
		}
		layer := slices.Index(layers, folderOf(path))
		if layer < 0 {
			t.Errorf("%s is in no layer; see docs/architecture.md", path)
		}
		for _, imported := range imports {
			// internal/dev has the index -1, so nothing may import it.
			if folder := folderOf(imported); folder != "" && slices.Index(layers, folder) < layer {
				t.Errorf("%s imports %s, which is in a layer above it", path, imported)
			}
		}
	})
}

func TestTheGatewayAndTheCommandsKnowNoSchemeByName(t *testing.T) {
	t.Parallel()
	eachPackage(t, "Imports", func(path string, imports []string) {
		if folder := folderOf(path); path != module+"/"+folder || !strings.HasPrefix(folder, "internal/") {
			return
		}
		for _, imported := range imports {
			if folderOf(imported) == "scheme" {
				t.Errorf("%s imports %s; go through internal/config/registry", path, imported)
			}
		}
	})
}

var serviceModules = regexp.MustCompile(`^database/sql$|sqlite|pgx|goose|webauthn|prometheus|kong|yaml|chromedp`)

// readsYAML are the packages of recipes, which are YAML. No other scheme imports them.
var readsYAML = regexp.MustCompile(`/(scheme/recipe|internal/format/recipefile|internal/platform/yamlfile)\b`)

func isService(user, dependency string) bool {
	if readsYAML.MatchString(user) {
		dependency = strings.ReplaceAll(dependency, "yaml", "")
	}
	return serviceModules.MatchString(dependency)
}

func TestTheLibraryLinksNoService(t *testing.T) {
	t.Parallel()
	eachPackage(t, "Deps", func(path string, dependencies []string) {
		for _, dependency := range dependencies {
			if isPublic(path) && isService(path, dependency) {
				t.Errorf("%s links %s", path, dependency)
			}
		}
	})
}

// "go mod tidy" downloads what the tests of an imported package import. So a test that
// needs the command or the gateway goes in internal/dev/schemetest.
func TestTheLibrarysTestsNeedNoService(t *testing.T) {
	t.Parallel()
	var library []string
	eachPackage(t, "Deps", func(path string, dependencies []string) {
		if isPublic(path) {
			library = append(append(library, path), dependencies...)
		}
	})
	library = slices.DeleteFunc(library, func(path string) bool { return folderOf(path) == "" })
	slices.Sort(library)
	arguments := append([]string{"list", "-test", "-f", `{{.ImportPath}}:{{join .Deps " "}}`}, slices.Compact(library)...)
	for line := range strings.Lines(goCommand(t, arguments...)) {
		path, dependencies, _ := strings.Cut(line, ":")
		for dependency := range strings.FieldsSeq(dependencies) {
			if isService(path, dependency) {
				t.Errorf("%s needs %s", path, dependency)
			}
		}
	}
}
