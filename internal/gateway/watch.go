package gateway

import (
	"maps"
	"time"

	"example.com/sealgate/internal/platform/filestate"
)

// fileStates holds the state of each watched file or folder.
type fileStates map[string]filestate.State

func (s fileStates) note(path string) {
	if _, ok := s[path]; !ok {
		s[path] = filestate.Of(path)
	}
}

func (g *Gateway) watchFiles() {
	ticker := time.NewTicker(filestate.Interval)
	defer ticker.Stop()
	for {
		select {
		case <-g.draining:
			return
		case <-ticker.C:
			g.loading.Lock()
			g.reloadChangedFiles()
			if g.now().Sub(g.expiriesSeen).Abs() >= expiryInterval {
				g.logExpiries()
			}
			g.loading.Unlock()
		}
	}
}

// reloadChangedFiles builds the running configuration again if one of its files has
// changed. A broken file keeps what it last held, and is reported at each change.
func (g *Gateway) reloadChangedFiles() {
	now := make(fileStates, len(g.watched))
	for path := range g.watched {
		now.note(path)
	}
	if !maps.Equal(now, g.watched) {
		g.watched = now
		g.reportReload("files", g.rebuild())
	}
}
