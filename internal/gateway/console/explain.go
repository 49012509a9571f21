package console

import (
	"errors"
	"fmt"
	"net/http"

	"example.com/sealgate/internal/explain"
	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/gateway/refusedlog"
)

// An explanation is what sealgate explain prints. Unexplained stands alone if there is no saved message.
type explanation struct {
	Unexplained string `json:"unexplained,omitzero"`
	// Refused is empty if the message would now pass.
	Refused string          `json:"refused"`
	Causes  []string        `json:"causes"`
	What    string          `json:"what"`
	Fix     string          `json:"fix"`
	Hints   []string        `json:"hints"`
	Notes   []string        `json:"notes"`
	Checks  []explain.Check `json:"checks"`
	Inputs  []input         `json:"inputs"`
}

// An input is the signing input, or a part of it that was decoded.
type input struct {
	Title string   `json:"title"`
	Lines []string `json:"lines"`
}

func (c *console) explainRefusal(r *http.Request) (e explanation, _ error) {
	ctx, id := r.Context(), r.PathValue("id")
	known := c.refusals.find(id)
	if known != nil && !c.saves(known) {
		e.Unexplained = "With save_refused on an inbound route, its refusals show the sender's mistake as well."
		return e, nil
	}
	isRecent := known != nil && c.inst.Now().Sub(known.Time).Abs() <= refusedlog.SaveTime
	err := c.explaining.do(ctx, func() error {
		saved, err := refusedlog.Find(ctx, c.inst, id, isRecent)
		if err != nil {
			return err
		}
		found, err := refusedlog.Explain(ctx, c.inst, saved, refusedlog.Options{})
		if err == nil {
			e = newExplanation(found)
		}
		return err
	})
	switch {
	case errors.Is(err, refusedlog.ErrNotSaved):
		e.Unexplained = "No message is saved under this request ID. A route with save_refused keeps only its " +
			"last refusals, and none that a rate limit or a timeout caused."
	case err != nil:
		return e, fmt.Errorf("the message could not be explained: %w", err)
	}
	return e, nil
}

// saves reports whether a refusal's route keeps its messages.
func (c *console) saves(r *refusal) bool {
	route := c.byName[r.RouteName]
	return route != nil && route.SavesRefused && r.Outcome != gateway.Failed
}

func newExplanation(found *refusedlog.Explanation) explanation {
	e := explanation{Causes: found.Causes, Hints: found.Hints, Notes: found.Notes, Checks: found.Checks}
	if found.Refusal != nil {
		e.Refused = found.Refusal.Error()
	}
	if found.Cause != explain.Unknown {
		e.What, e.Fix = found.What, found.Fix
	}
	if len(e.Causes) == 0 && found.Cause != "" {
		e.Causes = []string{found.Cause}
	}
	if found.CutShort {
		e.Notes = append(e.Notes, fmt.Sprintf("the search reached its limit after %d trials", found.Tried))
	}
	in := found.Input
	title := fmt.Sprintf("Signing input (%d bytes)", in.Size())
	if in.Redacted {
		title += ", less its credentials"
	}
	if len(in.Shown) > 0 {
		e.Inputs = []input{{title, explain.Lines(in.Shown)}}
	}
	for _, part := range explain.Decoded(in.Shown) {
		title := fmt.Sprintf("Its %s (%d bytes)", part.Name, len(part.Bytes))
		e.Inputs = append(e.Inputs, input{title, explain.Lines(part.Bytes)})
	}
	return e
}
