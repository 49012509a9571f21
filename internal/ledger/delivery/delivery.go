// Package delivery names what became of a message that was accepted for an upstream.
package delivery

import "net/http"

// A State is stored, and appears in headers, logs and listings.
type State string

// The states.
const (
	// InFlight becomes Unknown by itself, once the upstream's time is up.
	InFlight State = "in_flight"
	// Answered means that the upstream gave a status, and so may have acted.
	Answered State = "answered"
	// Unknown means that the upstream may or may not have acted.
	Unknown State = "unknown"
	// NotDelivered means that the upstream certainly did not act. The message may be sent again.
	NotDelivered State = "not_delivered"
)

// An Outcome is a state, with the upstream's status if it gave one.
type Outcome struct {
	State  State
	Status int
}

// OfAnswer returns the outcome of a request that was answered. An upstream that says "too many" or
// "later" has promised that it did nothing, which counts if trustRetry is set.
func OfAnswer(status int, header http.Header, trustRetry bool) Outcome {
	busy := status == http.StatusTooManyRequests ||
		status == http.StatusServiceUnavailable && header.Get("Retry-After") != ""
	if busy && trustRetry {
		return Outcome{NotDelivered, status}
	}
	return Outcome{Answered, status}
}

// Read returns the outcome of a stored delivery. timeLeft is its deadline less the
// database's clock.
func Read(state State, status int, timeLeft int64) Outcome {
	if state == InFlight && timeLeft <= 0 {
		state = Unknown
	}
	return Outcome{state, status}
}
