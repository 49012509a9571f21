// Package refusedlog keeps a route's last refused messages as files, and finds and explains them for
// an operator. A request only joins a bounded queue; one worker writes it, and nothing explains it unasked.
package refusedlog

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/gateway"
)

type saverKey struct{}

// Extend is the [gateway.Extension] for the routes that have save_refused.
func Extend(inst *gateway.Instance) error {
	// The worker outlives every instance, so every instance must keep its queue.
	s := gateway.KeepAcrossReload(inst, saverKey{}, func() *saver { return newSaver(inst.Log) })
	for _, route := range inst.Inbound {
		if route.Config.SaveRefused == nil {
			continue
		}
		to, err := newFolder(inst.Config, route.Config)
		if err != nil {
			return inst.Config.Errorf(route.Config.Line, "save_refused: %w", err)
		}
		route.OnRefusal = func(x *gateway.Exchange, refusal *sealgate.Error) {
			// These say nothing of the message, and would push out those that do.
			if refusal.Reason == sealgate.RateLimited || refusal.Reason == sealgate.TimedOut ||
				refusal.Reason == sealgate.Unavailable {
				return
			}
			s.add(&record{
				folder: to, at: time.Now(), id: x.ID, refusal: refusal, message: x.Request.Clone(),
				bodyUnread: x.HTTP.ContentLength != 0 && x.Request.Body == nil,
			})
		}
		inst.Background("save_refused", s.run)
	}
	return nil
}

// newFolder does not go through Env.Path, or each saved message would cause a reload.
func newFolder(c *config.Config, route *config.InboundRoute) (*folder, error) {
	path := c.Path(route.SaveRefused.Dir)
	info, err := os.Stat(path)
	switch {
	case err == nil && !info.IsDir():
		return nil, fmt.Errorf("%s is a file; name a folder", path)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, err
	}
	return &folder{
		path: path, keep: route.SaveRefused.Keep, match: route.Match, schemes: route.Verify, secret: c.SecretHeaders(),
	}, nil
}
