package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"example.com/sealgate/internal/platform/httprule"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/store"
)

// maxFileSize is room for some tens of thousands of routes.
const maxFileSize = 16 << 20

// Load reads and checks a configuration file. It opens none of the files that the
// configuration names.
func Load(path string) (*Config, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf(
			"there is no configuration at %s; name one with --config, or make one with sealgate init", path)
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s is over %d MiB, too large for a configuration", path, maxFileSize>>20)
	}
	return Parse(path, data)
}

// Parse checks a configuration that was read from path.
func Parse(path string, data []byte) (*Config, error) {
	d := &decoder{file: path}
	root, err := d.parse(data)
	if err != nil {
		return nil, err
	}
	if root == nil {
		return nil, fmt.Errorf("%s is empty; sealgate init writes a configuration to start from", path)
	}
	c := &Config{File: path, text: data}
	if err := d.mapping("the configuration", root, reflect.ValueOf(c).Elem()); err != nil {
		return nil, err
	}
	return c, c.validate()
}

// Again returns the same configuration with new options. A scheme's options may keep what they have
// loaded, such as a recipe, so each reading of the files needs its own.
func (c *Config) Again() (*Config, error) { return Parse(c.File, c.text) }

// Dir returns the folder that the configuration's paths are relative to.
func (c *Config) Dir() string { return filepath.Dir(c.File) }

// Path resolves a path that the configuration names.
func (c *Config) Path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.Dir(), name)
}

// StoreOptions says where the store and its master key are.
func (c *Config) StoreOptions() store.Options {
	options := store.Options{Location: c.Store, MasterKey: c.Path(c.MasterKey)}
	if store.DialectOf(c.Store) == store.SQLite {
		options.Location = c.Path(c.Store)
	}
	return options
}

// Errorf returns an error about a line of the configuration.
func (c *Config) Errorf(line Line, format string, args ...any) error {
	return fmt.Errorf("%s: line %d: %w", c.File, line, fmt.Errorf(format, args...))
}

// validate checks what no single key decides.
func (c *Config) validate() error {
	if c.Limits.BodiesHeld < 2*c.Limits.Body {
		return fmt.Errorf("%s: limits.bodies_held must be at least twice limits.body; raise one or lower the other",
			c.File)
	}
	if err := c.validateConsole(); err != nil {
		return err
	}
	if c.Inbound != nil {
		if err := c.validateProxies(c.Inbound); err != nil {
			return err
		}
		for i := range c.Inbound.Routes {
			route := &c.Inbound.Routes[i]
			err := cmp.Or(c.validateRoute(&route.Route, route.SignResponse, nil),
				c.checkOrder(route.Verify, route.SignResponse))
			if err != nil {
				return err
			}
			if route.SignRefusals && len(route.SignResponse) == 0 {
				return c.Errorf(route.Line, "sign_refusals needs sign_response, which says how to sign")
			}
			if len(route.Verify) == 0 && (route.Replay != "" && route.Replay != "allow" || route.RequireTime) {
				return c.Errorf(route.Line,
					"replay and require_time apply to signatures, and this route has verify: none")
			}
			if route.Replay == ReplayAnswer && route.ReportOnly {
				return c.Errorf(route.Line, "report_only forwards every repeat, so it cannot go with replay: answer")
			}
		}
	}
	if c.Outbound == nil {
		return nil
	}
	for i := range c.Outbound.Routes {
		route := &c.Outbound.Routes[i]
		err := cmp.Or(c.validateRoute(&route.Route, nil, route.VerifyResponse),
			c.checkOrder(route.VerifyResponse, route.Sign))
		if err != nil {
			return err
		}
	}
	if !IsLocal(c.Outbound.Listen) && !c.Outbound.UnsafeOpen &&
		(c.Outbound.TLS == nil || c.Outbound.TLS.ClientCA == "") {
		return c.Errorf(c.Outbound.Line,
			"whoever reaches the outbound listener can sign as us, and %s is not loopback; "+
				"listen on 127.0.0.1 or unix:PATH, set tls.client_ca, or set unsafe_open: true", c.Outbound.Listen)
	}
	return nil
}

func (c *Config) validateConsole() error {
	switch {
	case c.Console == "" && c.ConsoleTLS != nil:
		return fmt.Errorf("%s: console_tls is set, but console has no address", c.File)
	case c.Console == "" || IsLocal(c.Console) || c.ConsoleTLS != nil && c.ConsoleTLS.ClientCA != "":
		return nil
	}
	return fmt.Errorf("%s: console: whoever reaches the console can read the evidence, and %q is not a loopback "+
		"host:port; write one such as 127.0.0.1:9091, or unix:PATH, or set console_tls.client_ca", c.File, c.Console)
}

func (c *Config) validateRoute(route *Route, signResponse Sign, verifyResponse Verify) error {
	if route.UpstreamTLS != nil && route.Upstream.Scheme != "https" {
		return c.Errorf(route.Line, "upstream_tls is set, but the upstream is not https")
	}
	if route.MaxBody > c.Limits.Body {
		return c.Errorf(route.Line, "max_body is above limits.body; raise that instead")
	}
	for _, step := range signResponse {
		if step.Scheme.RequestsOnly {
			return c.Errorf(step.Line, "%s never signs responses; remove sign_response", step.Name)
		}
	}
	for _, step := range verifyResponse {
		if step.Scheme.RequestsOnly {
			return c.Errorf(step.Line, "%s never signs responses; remove verify_response", step.Name)
		}
	}
	return nil
}

// IsLocal reports whether only this machine can reach a listening address.
func IsLocal(listen string) bool {
	if _, ok := SocketPath(listen); ok {
		return true
	}
	host, _, _ := net.SplitHostPort(listen)
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// SecretHeaders returns the headers that some route's auth puts a secret in, but for those that are
// always taken for credentials. They are secret on every route, since a partner may send one back.
func (c *Config) SecretHeaders() (names schemekit.SecretHeaders) {
	if c.Outbound == nil {
		return nil
	}
	for _, route := range c.Outbound.Routes {
		if a := route.Auth; a != nil && a.Header != "" && !schemekit.IsCredential(a.Header) {
			names = append(names, httprule.Dashed(a.Header))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
