package registry_test

import (
	"crypto/x509"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/config/registry"
	"example.com/sealgate/internal/dev/pkitest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
	both "example.com/sealgate/scheme/berlin"
	"example.com/sealgate/scheme/jades"
	"example.com/sealgate/scheme/xades"
)

// everyOption sets each option of each scheme that evidence keeps.
var everyOption = map[string]string{
	"fspiop":  `key: key.pem, alg: [RS512], base_path: /fsp, version: "1.1", hub: hub, allow_unsigned: true`,
	"jades":   berlin + `, require: [x5c], forbid: [x5u]`,
	"xades":   berlin + `, require: [SigningTime], forbid: [SignerRoleV2]`,
	"berlin":  `trust: [ca.pem], rewrite_path: true`,
	"fcb2b":   `secret_file: secret, headers: [x-a], allow_http: true, allow_unsigned: true`,
	"mfacto":  `secret_file: secret, id: a, fields: [a], four_types_only: true, numbers_as_written: true`,
	"pfrest":  `body_only: true, token_header: X-A, device_header: X-B, hmac_header: X-C`,
	"rfc9421": `key: key.pem, alg: [ed25519], label: [a], require: ["@method"], tag: t, require_nonce: true`,
	"psd2": `trust: [ca.pem], signers: [CN=a], version: "1.3", alg: [RS256], alg_name: a, require: [digest], ` +
		`roles: [PSP_PI], any_role: [PSP_AI], error_format: rfc7807`,
	"ukob":   `key: key.pem, iss: a, tan: b, version: 3.1.4, allow_unsigned: true`,
	"recipe": `recipe: acme.yaml, secret_file: secret, field: [a=1, b=2], id: a`,
}

const berlin = `trust: [ca.pem], tsa_trust: [ca.pem], signers: [CN=a], alg: [PS256], min_rsa_bits: 3072, min_ec_bits: 384, ` +
	`leaf_only: true, rewrite_path: true, error_format: rfc7807, min_level: B-T`

// aboutKeys are the options that say where keys come from, which a verifier does not know.
var aboutKeys = []string{
	"key", "keys", "keys_refresh", "keys_tls", "keys_auth", "jwks_url", "jwks_refresh", "issuers", "passphrase_file",
	"secret_file", "previous_secret_file", "secrets", "api_key_file", "api_keys", "recipe",
	"trust", "tsa_trust", "crl", "revocation", "revocation_refresh", "cert", "x5u_origins", "x5u_trust",
}

func TestAVerifierGivesBackTheOptionsThatItWasBuiltFrom(t *testing.T) {
	dir := t.TempDir()
	for name, data := range map[string][]byte{
		"key.pem": testkit.PublicPEM(testkit.RSA("a")), "ca.pem": pkitest.PEM(pkitest.NewCA(t, "CA").Certificate),
		"secret": []byte(strings.Repeat("s", 32)),
		"acme.yaml": []byte("name: acme\nalgorithm: hmac-sha256\ninput: '{field a}.{field b}.{body}'\n" +
			"signature: {header: X-Signature, encoding: hex}"),
	} {
		testkit.WriteFile(t, dir, name, data)
	}
	for _, scheme := range registry.All {
		text := fmt.Sprintf("inbound: {listen: ':0', routes: [{match: /, upstream: 'http://a', verify: {scheme: %s, %s}}]}",
			scheme.Name, everyOption[scheme.Name])
		options := testkit.Must(config.Parse("sealgate.yaml", []byte(text))).Inbound.Routes[0].Verify[0].Options
		// pfrest's route takes its verifier from an extension, and berlin's two profiles may differ.
		partial := scheme.Name == "pfrest" || scheme.Name == "berlin"
		verifier := testkit.Must(options.Verifier(&schemekit.Env{Dir: dir, Gateway: scheme.Name != "pfrest"}))
		layers, err := registry.Layers(sealgate.StackVerifiers(sealgate.RequireSigners(1, verifier), verifier))
		if err != nil || len(layers) != 2 || layers[0].Scheme.Name != scheme.Name {
			t.Fatalf("%s: got %v, %v", scheme.Name, layers, err)
		}
		given, described := reflect.ValueOf(options).Elem(), reflect.ValueOf(layers[0].Options).Elem()
		for _, setting := range schemekit.Settings(given.Type()) {
			want, got := given.FieldByIndex(setting.Index), described.FieldByIndex(setting.Index)
			switch isSet := strings.Contains(" "+everyOption[scheme.Name], " "+setting.Key+":"); {
			case slices.Contains(aboutKeys, setting.Key) || partial && !isSet:
			case !isSet:
				t.Errorf("%s: this test does not set %s", scheme.Name, setting.Key)
			case !strings.Contains(fmt.Sprint(got), strings.Trim(fmt.Sprint(want), "[]")): // a list may gain defaults
				t.Errorf("%s: %s is %v, want %v", scheme.Name, setting.Key, got, want)
			}
		}
	}
}

func TestBerlinHasTheWiderLimitsOfItsProfiles(t *testing.T) {
	trust := testkit.Must(keys.NewTrust(keys.TrustConfig{CAs: []*x509.Certificate{pkitest.NewCA(t, "CA").Certificate}}))
	verifier := testkit.Must(both.NewVerifier(both.VerifierConfig{
		JAdES: testkit.Must(jades.NewVerifier(jades.VerifierConfig{Trust: trust, Limits: sealgate.Limits{Signatures: 99}})),
		XAdES: testkit.Must(xades.NewVerifier(xades.VerifierConfig{Trust: trust, Limits: sealgate.Limits{Depth: 999}})),
	}))
	if got := testkit.Must(registry.Layers(verifier))[0].Env.Limits; got.Signatures != 99 || got.Depth != 999 {
		t.Errorf("got %+v", got)
	}
}

func TestAVerifierOfNoSchemeHasNoLayers(t *testing.T) {
	type foreign struct{ sealgate.Verifier }
	for _, v := range []sealgate.Verifier{nil, foreign{}, sealgate.StackVerifiers(), sealgate.RequireSigners(1, foreign{})} {
		if layers, err := registry.Layers(v); err == nil {
			t.Errorf("%T has the layers %v", v, layers)
		}
	}
}
