package sealgate

import (
	"encoding/json"
	"net/http"
)

// Refusal returns the response that refuses request because of err: in the format of
// v's scheme if v is a [Refuser], and otherwise as an RFC 9457 problem document with
// a "reason" member. v may be nil. Either way the Sealgate-Reason header names the
// [Reason].
func Refusal(v Verifier, request *Message, err error) *Message {
	refusal := AsError(err)
	var response *Message
	if refuser, ok := v.(Refuser); ok {
		response = refuser.Refuse(request, refusal).Clone()
	} else {
		response = problem(refusal)
	}
	response.Request = request
	response.Header.Set("Sealgate-Reason", string(refusal.Reason))
	response.Header.Set("X-Content-Type-Options", "nosniff")
	if (refusal.Reason == Unavailable || refusal.Reason == RateLimited) && response.Header.Get("Retry-After") == "" {
		response.Header.Set("Retry-After", "1")
	}
	return response
}

func problem(refusal *Error) *Message {
	status := refusal.Reason.Status()
	body, _ := json.Marshal(struct { // strings and an integer always encode
		Title  string `json:"title"`
		Status int    `json:"status"`
		Reason Reason `json:"reason"`
		Detail string `json:"detail"`
	}{http.StatusText(status), status, refusal.Reason, refusal.Detail})
	return &Message{Status: status, Header: http.Header{"Content-Type": {"application/problem+json"}}, Body: body}
}
