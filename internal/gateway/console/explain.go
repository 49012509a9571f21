package console

import "net/http"

type explained struct {
	Refusal *refusal `json:"refusal,omitzero"`
	// Unexplained says why there is no more to show.
	Unexplained string `json:"unexplained,omitzero"`
}

func (c *console) explainRefusal(r *http.Request) (explained, error) {
	const advice = "On a route with save_refused, sealgate explain names the sender's mistake."
	return explained{c.refusals.find(r.PathValue("id")), advice}, nil
}
