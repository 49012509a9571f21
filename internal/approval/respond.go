package approval

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"example.com/sealgate"
)

// maxJSON bounds every body but an icon's.
const maxJSON = 128 << 10

// An exchange is one request to /api/ or /device/.
type exchange struct {
	ctx     context.Context
	request *http.Request
	// message has its Body once read has been called.
	message *sealgate.Message
	// caller names the client or the device, for the log.
	caller string
}

func (x *exchange) read(limit int64) (err error) {
	x.message.Body, err = sealgate.Limits{Body: limit}.ReadBody(x.request.Body, x.request.ContentLength)
	return err
}

// A waitError is the cause of a refusal that says when to try again.
type waitError time.Duration

func (e waitError) Error() string { return "try again in " + strconv.Itoa(e.seconds()) + " s" }
func (e waitError) seconds() int  { return int((time.Duration(e) + time.Second - 1) / time.Second) }

func tooMany(what string, wait time.Duration) error {
	return sealgate.RateLimited.Errorf("too many %s; %w", what, waitError(wait))
}

// handle turns a function that returns a JSON body into a handler that logs, and that
// writes errors in refuser's format.
func (s *server) handle(refuser sealgate.Verifier, answer func(*exchange) ([]byte, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		started := time.Now()
		x := &exchange{ctx: r.Context(), request: r}
		response := &sealgate.Message{Status: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}}}
		var err error
		if x.message, err = sealgate.RequestHead(r); err == nil {
			response.Body, err = answer(x)
		}
		level, attributes := slog.LevelInfo, []slog.Attr{slog.String("route", r.Pattern), slog.String("caller", x.caller)}
		if err != nil {
			refusal := *sealgate.AsError(err)
			level, attributes = slog.LevelWarn, append(attributes, slog.String("reason", string(refusal.Reason)), slog.String("error", err.Error()))
			if refusal.Reason == sealgate.Unavailable {
				level, refusal.Code = slog.LevelError, strconv.Itoa(http.StatusInternalServerError)
			}
			response = sealgate.Refusal(refuser, x.message, &refusal)
			if wait, ok := errors.AsType[waitError](err); ok {
				response.Header.Set("Retry-After", strconv.Itoa(wait.seconds()))
			}
		}
		if r.Context().Err() != nil || err == nil && r.Method == http.MethodGet {
			level = slog.LevelDebug // the caller has gone, or is polling
		}
		response.Header.Set("Cache-Control", "no-store")
		_ = response.WriteResponse(w) // the caller has gone
		s.log.LogAttrs(x.ctx, level, "request", append(attributes,
			slog.Int("status", response.Status), slog.Int64("duration_ms", time.Since(started).Milliseconds()))...)
	}
}

// decode reads a JSON object whose names must all be known, in exactly their case.
func decode[T any](body []byte) (value T, err error) {
	if err = json.Unmarshal(body, &value, json.RejectUnknownMembers(true)); err == nil {
		return value, nil
	}
	wrong, ok := errors.AsType[*json.SemanticError](err)
	switch {
	case !ok:
		return value, sealgate.Malformed.Errorf("the body is not valid JSON")
	case errors.Is(err, json.ErrUnknownName):
		return value, sealgate.Malformed.Errorf("%.100q is not a field of this request; remove it", wrong.JSONPointer)
	}
	return value, sealgate.Malformed.Errorf("%.100q has the wrong type; texts must be JSON strings, and lists arrays of objects", wrong.JSONPointer)
}
