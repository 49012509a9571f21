// Package app is the web app in which a person answers requests. Its files are served
// as they are written.
package app

import (
	"embed"
	"net/http"

	"example.com/sealgate/internal/platform/webfiles"
)

//go:embed static
var static embed.FS

// contentPolicy lets the page load only its own files, and lets no text become markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"manifest-src 'self'; worker-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types worker"

// Handler serves the app's files from the root.
func Handler() http.Handler { return webfiles.Handler(static, "static") }

// Protect sets the headers that every response of the app's origin needs.
func Protect(next http.Handler) http.Handler {
	return webfiles.Protect(contentPolicy, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.TLS != nil {
			w.Header().Set("Strict-Transport-Security", "max-age=31536000")
		}
		next.ServeHTTP(w, r)
	}))
}
