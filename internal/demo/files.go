package demo

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/sealgate/internal/driver"
	"example.com/sealgate/internal/keygen"
	"example.com/sealgate/internal/mint"
	"example.com/sealgate/internal/newfile"
)

// writeKeys makes the files that package driver promises to a scheme's demo.
func writeKeys(dir string) error {
	now := time.Now()
	profile := mint.Profile{Name: "Demo CA", NotBefore: now.Add(-time.Hour), NotAfter: now.AddDate(0, 1, 0)}
	caKey, err := keygen.Key("p256")
	if err != nil {
		return err
	}
	authority, err := mint.NewAuthority(caKey, profile)
	if err != nil {
		return err
	}
	key, err := keygen.Key("rsa2048")
	if err != nil {
		return err
	}
	profile.Name, profile.OrganisationID, profile.Roles = driver.DemoID, "PSDXX-DEMO-1", []string{"PSP_PI", "PSP_AI"}
	certificate, err := authority.Issue(key.Public(), profile)
	if err != nil {
		return err
	}
	private, public, err := keygen.Pair(key)
	if err != nil {
		return err
	}
	var files []newfile.File
	for name, data := range map[string][]byte{
		driver.DemoKey: private, driver.DemoPublicKey: public, driver.DemoSecret: keygen.Secret(),
		driver.DemoCert: keygen.Certificates(certificate), driver.DemoCA: keygen.Certificates(authority.Certificate),
	} {
		files = append(files, newfile.File{Path: filepath.Join(dir, name), Data: data, Private: true})
	}
	return newfile.Create(files...)
}

func inboundConfig(cast []driver.Scheme, backend string) string {
	return "admin: " + anyLoopbackPort + "\n" +
		section("inbound", cast, backend, "verify", func(r driver.DemoRoute) map[string]string { return r.Verify })
}

func outboundConfig(cast []driver.Scheme, wire string) string {
	return section("outbound", cast, wire, "sign", func(r driver.DemoRoute) map[string]string { return r.Sign })
}

// section writes one listener's YAML, with a route for each of the schemes' routes.
func section(name string, cast []driver.Scheme, upstream, verb string, options func(driver.DemoRoute) map[string]string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s:\n  listen: %s\n  routes:\n", name, anyLoopbackPort)
	for _, scheme := range cast {
		for _, route := range scheme.Demo.Routes {
			fmt.Fprintf(&text, "    - match: %q\n      upstream: http://%s\n      %s: %s\n",
				route.Match, upstream, verb, step(scheme.Name, options(route)))
		}
	}
	return text.String()
}

func step(scheme string, options map[string]string) string {
	if options == nil {
		return "none"
	}
	text := "{scheme: " + scheme
	for _, key := range slices.Sorted(maps.Keys(options)) {
		text += fmt.Sprintf(", %s: %q", key, options[key])
	}
	return text + "}"
}
