package console

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"example.com/sealgate/internal/gateway"
)

const (
	// maxText bounds each text in an answer.
	maxText = 8 << 10
	// A list has defaultLimit items unless the page asks for more, and never over maxLimit.
	defaultLimit = 50
	maxLimit     = 1000
)

// printableTexts escapes every text as the log does, so that none can hide or reorder another.
var printableTexts = json.WithMarshalers(json.MarshalToFunc(func(out *jsontext.Encoder, text string) error {
	return out.WriteToken(jsontext.String(gateway.Printable(text, maxText)))
}))

// A problem is an error with a status of its own.
type problem struct {
	status int
	text   string
}

func (p *problem) Error() string { return p.text }

func problemf(status int, format string, args ...any) error {
	return &problem{status, fmt.Sprintf(format, args...)}
}

// serve gives work a request that ends on time, or when the gateway begins to drain. It answers an
// error, in plain text.
func (c *console) serve(work func(http.ResponseWriter, *http.Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), workTimeout)
		defer cancel()
		go func() {
			select {
			case <-c.inst.Draining():
				cancel()
			case <-ctx.Done():
			}
		}()
		w.Header().Set("Cache-Control", "no-store")
		if err := work(w, r.WithContext(ctx)); err != nil {
			status := http.StatusServiceUnavailable
			if p, ok := errors.AsType[*problem](err); ok {
				status = p.status
			}
			http.Error(w, gateway.Printable(err.Error(), maxText), status)
		}
	})
}

// answer serves what read returns, as JSON.
func answer[T any](c *console, read func(*http.Request) (T, error)) http.Handler {
	return c.serve(func(w http.ResponseWriter, r *http.Request) error {
		value, err := read(r)
		if err == nil {
			w.Header().Set("Content-Type", "application/json")
			_ = json.MarshalWrite(w, value, printableTexts) // the browser has gone
		}
		return err
	})
}

// A page is the start of a list. Total counts all of the list, and Found what a filter left of it.
type page[T any] struct {
	Items []T `json:"items"`
	Total int `json:"total"`
	Found int `json:"found"`
}

// pageOf keeps the items in whose texts each word of the request's "find" stands, up to its "limit".
func pageOf[T any](r *http.Request, all []T, texts func(T) []string) page[T] {
	p, limit := page[T]{Total: len(all)}, limitOf(r)
	words := strings.Fields(strings.ToLower(r.URL.Query().Get("find")))
	for _, item := range all {
		if len(words) == 0 || hasAll(texts(item), words) {
			p.Found++
			if len(p.Items) < limit {
				p.Items = append(p.Items, item)
			}
		}
	}
	return p
}

func hasAll(texts, words []string) bool {
	text := strings.ToLower(strings.Join(texts, " "))
	for _, word := range words {
		if !strings.Contains(text, word) {
			return false
		}
	}
	return true
}

func limitOf(r *http.Request) int {
	limit, err := strconv.Atoi(r.URL.Query().Get("limit"))
	if err != nil || limit < 1 {
		return defaultLimit
	}
	return min(limit, maxLimit)
}
