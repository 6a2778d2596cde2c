// Package page is a sentinel's read-only status page. The browser draws it from status.json.
package page

import (
	"embed"
	"encoding/json"
	"net/http"

	"baton/internal/status"
)

//go:embed assets
var assets embed.FS

// policy lets the page load nothing from elsewhere, and run no script that a name might smuggle in.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Handler serves the page, and the report that it shows.
func Handler(report func() status.Report) http.Handler {
	mux := http.NewServeMux()
	for path, file := range map[string]string{"/{$}": "page.html", "/page.css": "page.css", "/page.js": "page.js", "/icon.svg": "icon.svg"} {
		mux.HandleFunc(path, func(w http.ResponseWriter, request *http.Request) {
			w.Header().Set("Content-Security-Policy", policy)
			http.ServeFileFS(w, request, assets, "assets/"+file)
		})
	}
	mux.HandleFunc("/status.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(report()) // a browser that has gone needs no answer
	})
	return mux
}
