// Release builds the archives for Linux, macOS and Windows, with their checksums:
//
//	go run ./internal/dev/release v1.0.0
//
// One more is for this machine's Linux, with the pkcs11 and libcrypto tags. The same source, Go
// version and C compiler give the same bytes.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/mod/semver"
)

const cgoTags = "pkcs11,libcrypto"

func main() {
	out := flag.String("out", "dist", "the folder to write to")
	const all = "linux/" + runtime.GOARCH + "/cgo," +
		"linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"
	platforms := flag.String("platforms", all, "the platforms to build. With /cgo, one has the tags "+cgoTags)
	flag.Parse()
	if err := release(flag.Arg(0), *out, strings.Split(*platforms, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(version, out string, platforms []string) error {
	if !semver.IsValid(version) {
		return errors.New("name a version, such as v1.0.0")
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range platforms {
		plain, cgo := strings.CutSuffix(platform, "/cgo")
		system, architecture, _ := strings.Cut(plain, "/")
		b := build{version, system, architecture, cgo}
		files, err := b.files()
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		folder := "sealgate_" + version + "_" + strings.ReplaceAll(platform, "/", "_")
		extension := ".tar.gz"
		pack := packTar
		if system == "windows" {
			extension, pack = ".zip", packZip
		}
		archive, err := pack(folder, files)
		if err == nil {
			err = os.WriteFile(filepath.Join(out, folder+extension), archive, 0o644)
		}
		if err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), folder+extension)
		fmt.Println("wrote", filepath.Join(out, folder+extension))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o644)
}

type build struct {
	version, system, architecture string
	cgo                           bool
}

func (b build) run(verb string, args ...string) (string, error) {
	tags, cgo := "", "0"
	if b.cgo {
		tags, cgo = cgoTags, "1"
	}
	command := exec.Command("go", append([]string{verb, "-tags=" + tags}, args...)...)
	command.Env = append(os.Environ(), "CGO_ENABLED="+cgo, "GOOS="+b.system, "GOARCH="+b.architecture)
	command.Stderr = os.Stderr
	output, err := command.Output()
	return string(output), err
}

// files returns what goes in the platform's archive.
func (b build) files() ([]file, error) {
	program, err := b.compile()
	if err != nil {
		return nil, err
	}
	notices, err := b.notices()
	if err != nil {
		return nil, err
	}
	manual, err := readTrees("README.md", "docs", "deploy", "examples", "api")
	return append([]file{program, notices}, manual...), err
}

func (b build) compile() (file, error) {
	dir, err := os.MkdirTemp("", "sealgate-release-")
	if err != nil {
		return file{}, err
	}
	defer os.RemoveAll(dir)
	program := file{name: "sealgate", mode: 0o755}
	if b.system == "windows" {
		program.name += ".exe"
	}
	path, linker := filepath.Join(dir, program.name), "-s -w -X example.com/sealgate/internal/cli.version="+b.version
	_, err = b.run("build", "-trimpath", "-buildvcs=false", "-ldflags", linker, "-o", path, "./cmd/sealgate")
	if err == nil {
		program.data, err = os.ReadFile(path)
	}
	return program, err
}

// notices gathers the licences of the modules in the program, which they ask of us.
func (b build) notices() (file, error) {
	notices := file{name: "THIRD_PARTY_NOTICES.txt", mode: 0o644}
	modules, err := b.run("list", "-deps", "-f",
		"{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", "./cmd/sealgate")
	if err != nil {
		return notices, err
	}
	seen := map[string]bool{}
	for line := range strings.Lines(modules) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		if seen[module] {
			continue
		}
		seen[module] = true
		entries, err := os.ReadDir(dir)
		if err != nil {
			return notices, err
		}
		for _, entry := range entries {
			if name := strings.ToUpper(entry.Name()); !entry.IsDir() && (strings.Contains(name, "LICEN") ||
				strings.HasPrefix(name, "NOTICE") || strings.HasPrefix(name, "COPYING")) {
				text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
				if err != nil {
					return notices, err
				}
				notices.data = fmt.Appendf(notices.data, "==== %s: %s\n\n%s\n", module, entry.Name(), text)
			}
		}
	}
	return notices, nil
}
