package console

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/ledger"
	"example.com/sealgate/internal/ledger/evidence"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
)

// errNoStore has the status by which the page tells "not set up" from a fault.
var errNoStore = problemf(http.StatusNotImplemented, "no route keeps replay records or evidence")

func (c *console) listUnknown(r *http.Request) (p page[ledger.Unknown], err error) {
	s := c.inst.OpenedStore()
	if s == nil {
		return p, errNoStore
	}
	ctx, cancel := context.WithTimeout(r.Context(), store.Timeout)
	defer cancel()
	p.Items, p.Total, err = ledger.ListUnknown(ctx, s, time.Now().Add(-ledger.UnknownKept), limitOf(r))
	if err != nil {
		return p, fmt.Errorf("the store cannot be read: %w", err)
	}
	p.Found = p.Total
	return p, nil
}

func (c *console) openLog(ctx context.Context) (*evidence.Log, error) {
	s := c.inst.OpenedStore()
	if s == nil {
		return nil, errNoStore
	}
	log, err := evidence.Open(ctx, s)
	if errors.Is(err, evidence.ErrNoLog) {
		return nil, errNoStore
	}
	return log, err
}

type evidenceList struct {
	Items []evidence.Summary `json:"items"`
	// More says that there are older matches.
	More bool `json:"more"`
}

// searchEvidence returns the newest entries that have "text", within the last "hours" if that is given.
func (c *console) searchEvidence(r *http.Request) (list evidenceList, err error) {
	ctx, asked, limit := r.Context(), r.URL.Query(), limitOf(r)
	query := evidence.Query{Text: asked.Get("text"), Limit: limit + 1}
	if text := asked.Get("hours"); text != "" {
		hours, err := strconv.ParseUint(text, 10, 16)
		if err != nil {
			return list, problemf(http.StatusBadRequest, "hours must be a whole number up to 65535")
		}
		query.Since = time.Now().Add(-time.Duration(hours) * time.Hour)
	}
	log, err := c.openLog(ctx)
	if err != nil {
		return list, err
	}
	err = c.searching.do(ctx, func() error {
		return log.List(ctx, query, func(_, _ int64) {}, func(entry evidence.Listed) error {
			list.Items = append(list.Items, entry.Summary())
			return nil
		})
	})
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return list, fmt.Errorf("the search was stopped after %v; choose a shorter time, or use sealgate evidence list",
			workTimeout)
	}
	slices.Reverse(list.Items)
	list.Items, list.More = list.Items[:min(len(list.Items), limit)], len(list.Items) > limit
	return list, err
}

func attach(w http.ResponseWriter, name, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

// exportBundle logs who took a bundle, since it holds a whole message.
func (c *console) exportBundle(w http.ResponseWriter, r *http.Request) error {
	id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
	if err != nil {
		return problemf(http.StatusBadRequest, "an entry's ID is a number")
	}
	log, err := c.openLog(r.Context())
	if err != nil {
		return err
	}
	return c.exporting.do(r.Context(), func() error {
		bundle, err := log.Export(r.Context(), id)
		if err != nil {
			return problemf(http.StatusNotFound, "%v", err)
		}
		c.inst.Log.Info("a bundle was downloaded", "evidence", id, "client", r.RemoteAddr, "caller", callerOf(r))
		attach(w, fmt.Sprintf("bundle-%d.json", id), "application/json")
		_ = bundle.Write(w) // the browser has gone
		return nil
	})
}

// callerOf returns the subject of the client's certificate, or "".
func callerOf(r *http.Request) string {
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return ""
	}
	return gateway.Printable(keys.SignerName(r.TLS.PeerCertificates[0]), maxSubject)
}

func (c *console) exportLogKey(w http.ResponseWriter, r *http.Request) error {
	log, err := c.openLog(r.Context())
	if err == nil {
		attach(w, "log.pub", "text/plain; charset=utf-8")
		fmt.Fprintln(w, log.Key())
	}
	return err
}
