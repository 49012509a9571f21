// Package webfiles serves a web page whose files are embedded in the program.
package webfiles

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"time"
)

// contentTypes are fixed here, since a system's own table may be wrong.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8",
	".webmanifest": "application/manifest+json", ".svg": "image/svg+xml", ".png": "image/png",
}

// Handler serves the files of a folder from the root, as they are written.
func Handler(files embed.FS, dir string) http.Handler {
	mux := http.NewServeMux()
	entries, _ := files.ReadDir(dir) // embedded, so it is there
	for _, entry := range entries {
		name := entry.Name()
		content, _ := files.ReadFile(path.Join(dir, name))
		tag, pattern := fmt.Sprintf(`"%.12x"`, sha256.Sum256(content)), "GET /"+name
		if name == "index.html" {
			pattern = "GET /{$}"
		}
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
			w.Header().Set("Cache-Control", "no-cache")
			w.Header().Set("ETag", tag)
			http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
		})
	}
	return mux
}

// Protect gives every response a content security policy, and keeps other origins from using it.
func Protect(policy string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		next.ServeHTTP(w, r)
	})
}
