package console

import (
	"cmp"
	"net/http"
	"slices"
	"sync"
	"time"

	"example.com/sealgate/internal/gateway"
)

// minutes is how far back a route's traffic is counted.
const minutes = 60

// counts are the requests of some time. Refused includes those that report_only let through.
type counts struct {
	Accepted int64 `json:"accepted,omitzero"`
	Refused  int64 `json:"refused,omitzero"`
	Failed   int64 `json:"failed,omitzero"`
}

func (c *counts) add(more counts) {
	c.Accepted += more.Accepted
	c.Refused += more.Refused
	c.Failed += more.Failed
}

func (c counts) sum() int64 { return c.Accepted + c.Refused + c.Failed }

// traffic is a ring of one route's minutes.
type traffic struct {
	mu   sync.Mutex
	ring [minutes]struct {
		minute int64
		counts
	}
}

func minuteOf(t time.Time) int64 { return max(t.Unix()/60, minutes) }

func (t *traffic) add(now time.Time, outcome gateway.Outcome) {
	minute := minuteOf(now)
	t.mu.Lock()
	defer t.mu.Unlock()
	slot := &t.ring[minute%minutes]
	if slot.minute != minute {
		slot.minute, slot.counts = minute, counts{}
	}
	switch outcome {
	case gateway.Refused, gateway.Reported:
		slot.Refused++
	case gateway.Failed:
		slot.Failed++
	default:
		slot.Accepted++
	}
}

// lastHour returns each minute's counts, the oldest first and ending with now's, and their sum.
func (t *traffic) lastHour(now time.Time) (each [minutes]counts, sum counts) {
	first := minuteOf(now) - minutes + 1
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, slot := range &t.ring {
		if i := slot.minute - first; i >= 0 && i < minutes {
			each[i] = slot.counts
			sum.add(slot.counts)
		}
	}
	return each, sum
}

type route struct {
	gateway.RouteInfo
	traffic *traffic
}

type trafficKey gateway.RouteName

func (c *console) addRoutes() {
	c.byName = map[gateway.RouteName]*route{}
	for _, info := range c.inst.Routes() {
		kept := gateway.KeepAcrossReload(c.inst, trafficKey(info.RouteName), func() *traffic { return new(traffic) })
		r := &route{info, kept}
		c.routes, c.byName[info.RouteName] = append(c.routes, r), r
	}
}

type routeView struct {
	gateway.RouteInfo
	Minutes [minutes]counts `json:"minutes"`
	Hour    counts          `json:"hour"`
}

type routeList struct {
	page[*routeView]
	// From is the start of the first minute.
	From time.Time `json:"from"`
	Hour counts    `json:"hour"`
}

// listRoutes keeps the configuration's order, so that a chart stays where it is. Idle routes come last.
func (c *console) listRoutes(r *http.Request) (list routeList, _ error) {
	now := c.inst.Now()
	list.From = time.Unix((minuteOf(now)-minutes+1)*60, 0)
	var views []*routeView
	for _, route := range c.routes {
		view := &routeView{RouteInfo: route.RouteInfo}
		view.Minutes, view.Hour = route.traffic.lastHour(now)
		list.Hour.add(view.Hour)
		if !view.Implied || view.Hour.sum() > 0 {
			views = append(views, view)
		}
	}
	slices.SortStableFunc(views, func(a, b *routeView) int {
		return cmp.Compare(min(b.Hour.sum(), 1), min(a.Hour.sum(), 1))
	})
	list.page = pageOf(r, views, func(v *routeView) []string { return []string{v.Listener, v.Match, v.Scheme} })
	return list, nil
}
