package sealgate

import (
	"errors"
	"fmt"
	"net/http"
)

// A Reason is the stable name of a refusal, the same in the library, the command
// line, logs and metrics. Test for one with errors.Is(err, sealgate.Stale). Later
// releases may add reasons.
type Reason string

// Reasons that lie in the message.
const (
	MissingSignature  Reason = "missing_signature"
	Malformed         Reason = "malformed"
	Unsupported       Reason = "unsupported"
	UnknownKey        Reason = "unknown_key"
	SignatureMismatch Reason = "signature_mismatch"
	// BindingMismatch means that a signed value differs from the message, or that
	// a required one is unsigned.
	BindingMismatch      Reason = "binding_mismatch"
	UntrustedCertificate Reason = "untrusted_certificate"
	CertificateExpired   Reason = "certificate_expired"
	CertificateRevoked   Reason = "certificate_revoked"
	TooFewSigners        Reason = "too_few_signers"
	Stale                Reason = "stale"
	Replayed             Reason = "replayed"
	Forbidden            Reason = "forbidden"
	TooLarge             Reason = "too_large"
)

// Reasons for which a server turns a request away without judging its signature.
const (
	NoRoute          Reason = "no_route"
	MethodNotAllowed Reason = "method_not_allowed"
	RateLimited      Reason = "rate_limited"
	// TimedOut means that the caller sent its body too slowly.
	TimedOut Reason = "timed_out"
	// Unavailable means that something needed for the verdict, such as a store or
	// a key service, failed. The same message may be sent again.
	Unavailable Reason = "unavailable"
	// UpstreamFailed means that the server behind gave no acceptable answer.
	UpstreamFailed Reason = "upstream_failed"
)

// Error returns the reason's name.
func (r Reason) Error() string { return string(r) }

// Errorf returns a refusal for this reason. A %w verb wraps its error.
func (r Reason) Errorf(format string, args ...any) *Error {
	err := fmt.Errorf(format, args...)
	return &Error{Reason: r, Detail: err.Error(), Err: errors.Unwrap(err)}
}

// Status returns the HTTP status for the reason where a scheme prescribes none.
func (r Reason) Status() int {
	switch r {
	case Malformed, Unsupported:
		return http.StatusBadRequest
	case Forbidden:
		return http.StatusForbidden
	case NoRoute:
		return http.StatusNotFound
	case MethodNotAllowed:
		return http.StatusMethodNotAllowed
	case TimedOut:
		return http.StatusRequestTimeout
	case Replayed:
		return http.StatusConflict
	case TooLarge:
		return http.StatusRequestEntityTooLarge
	case RateLimited:
		return http.StatusTooManyRequests
	case UpstreamFailed:
		return http.StatusBadGateway
	case Unavailable:
		return http.StatusServiceUnavailable
	default:
		return http.StatusUnauthorized
	}
}

// An Error says why a message is refused.
type Error struct {
	Reason Reason
	// Detail is for people and is shown to the sender, so it never holds a secret
	// or an expected MAC. Its wording may change.
	Detail string
	// Code is the scheme's own error code, where Reason alone does not decide it.
	Code string
	// Err is the cause, if any. It is for logs, and is not shown to the sender.
	Err error
}

// Error returns the reason and the detail.
func (e *Error) Error() string { return string(e.Reason) + ": " + e.Detail }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Is reports whether target is e's [Reason].
func (e *Error) Is(target error) bool { return target == error(e.Reason) }

// AsError returns the refusal in err's chain. Any other error is a fault on our
// side, so it becomes [Unavailable], with a detail that gives nothing away. AsError
// returns nil for nil.
func AsError(err error) *Error {
	if err == nil {
		return nil
	}
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal
	}
	return &Error{Reason: Unavailable, Detail: "the message could not be handled now; try again later", Err: err}
}
