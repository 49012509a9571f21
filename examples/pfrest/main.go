// This card service checks a password and nothing else. The gateway of sealgate.yaml
// issues its tokens, and lets a call through only for a card that the caller may use.
package main

import (
	"encoding/json"
	"log"
	"net/http"
	"time"
)

var cents = map[string]int{"c1": 12050, "c2": 99}

func login(w http.ResponseWriter, r *http.Request) {
	// A real backend looks the user up, and checks a password hash.
	if r.FormValue("alias") != "demo" || r.FormValue("password") != "demo" {
		reply(w, http.StatusUnauthorized, map[string]string{"message": "wrong alias or password"})
		return
	}
	w.Header().Set("Sealgate-Grant", `{"user":"u1","acl":[{"card_id":"c1","user_id":"u1","product":"vimpay"}]}`)
	reply(w, http.StatusOK, map[string]string{"user": "u1"})
}

func balance(w http.ResponseWriter, r *http.Request) {
	reply(w, http.StatusOK, map[string]int{"cents": cents[r.Header.Get("Sealgate-Card-Id")]})
}

func reply[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	if err := json.NewEncoder(w).Encode(value); err != nil {
		log.Print(err)
	}
}

func routes() *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /user/login", login)
	mux.HandleFunc("GET /card/{card_id}/balance", balance)
	return mux
}

func main() {
	server := &http.Server{Addr: "127.0.0.1:3000", Handler: routes(), ReadTimeout: time.Minute}
	log.Fatal(server.ListenAndServe())
}
