package demo

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/sealgate/internal/platform/atomicfile"
	"example.com/sealgate/internal/platform/keygen"
	"example.com/sealgate/internal/schemekit"
)

// writeKeys makes the files that package schemekit promises to a scheme's demo.
func writeKeys(dir string) error {
	now := time.Now()
	profile := keygen.Profile{Name: "Demo CA", NotBefore: now.Add(-time.Hour), NotAfter: now.AddDate(0, 3, 0)}
	caKey, err := keygen.Key("p256")
	if err != nil {
		return err
	}
	authority, err := keygen.NewAuthority(caKey, profile)
	if err != nil {
		return err
	}
	key, err := keygen.Key("rsa2048")
	if err != nil {
		return err
	}
	profile.Name, profile.OrganisationID, profile.Roles = schemekit.DemoID, "PSDXX-DEMO-1", []string{"PSP_PI", "PSP_AI"}
	certificate, err := authority.Issue(key.Public(), profile)
	if err != nil {
		return err
	}
	private, public, err := keygen.Pair(key)
	if err != nil {
		return err
	}
	var files []atomicfile.File
	for name, data := range map[string][]byte{
		schemekit.DemoKey: private, schemekit.DemoPublicKey: public, schemekit.DemoSecret: keygen.Secret(),
		schemekit.DemoCert: keygen.Certificates(certificate),
		schemekit.DemoCA:   keygen.Certificates(authority.Certificate),
	} {
		files = append(files, atomicfile.File{Path: filepath.Join(dir, name), Data: data, Private: true})
	}
	return atomicfile.Create(files...)
}

func inboundConfig(cast []schemekit.Scheme, backend string, withConsole bool) string {
	text, more := "admin: "+anyLoopbackPort+"\n", ""
	if withConsole {
		text += "console: " + anyLoopbackPort + "\n"
		more = "      evidence: true\n      save_refused: {dir: refused}\n"
	}
	return text + section("inbound", cast, backend, func(scheme string, r schemekit.DemoRoute) string {
		return "      verify: " + step(scheme, r.Verify) + "\n" + more
	})
}

func outboundConfig(cast []schemekit.Scheme, wire string) string {
	return section("outbound", cast, wire, func(scheme string, r schemekit.DemoRoute) string {
		return "      sign: " + step(scheme, r.Sign) + "\n"
	})
}

// section writes one listener's YAML, with a route for each of the schemes' routes.
func section(
	name string, cast []schemekit.Scheme, upstream string, rest func(scheme string, r schemekit.DemoRoute) string,
) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s:\n  listen: %s\n  routes:\n", name, anyLoopbackPort)
	for _, scheme := range cast {
		for _, route := range scheme.Demo.Routes {
			fmt.Fprintf(&text, "    - match: %q\n      upstream: http://%s\n%s",
				route.Match, upstream, rest(scheme.Name, route))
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
