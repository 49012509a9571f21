package gateway

import (
	"hash/maphash"
	"maps"
	"os"
	"path/filepath"
	"time"
)

// watchInterval is how often the key files are looked at. Polling, unlike the
// kernel's notifications, sees through symlink swaps and network file systems.
const watchInterval = time.Second

// maxHashedFile is the size up to which a file's content is part of its state, which
// catches a rewrite that keeps the size and the time.
const maxHashedFile = 64 << 10

// maxHashedEntries is the size of folder up to which the same is done for each entry.
const maxHashedEntries = 256

// fileStates holds a hash of each watched file or folder.
type fileStates map[string]uint64

var stateSeed = maphash.MakeSeed()

// note takes a path's state before the path is read, so that a change made while it
// is being read causes another reload.
func (s fileStates) note(path string) {
	if _, ok := s[path]; !ok {
		s[path] = stateOf(path)
	}
}

func stateOf(path string) uint64 {
	var hash maphash.Hash
	hash.SetSeed(stateSeed)
	if isDir := writeState(&hash, path, true); isDir {
		entries, _ := os.ReadDir(path) // an unreadable folder is a state too
		for _, entry := range entries {
			_, _ = hash.WriteString(entry.Name())
			writeState(&hash, filepath.Join(path, entry.Name()), len(entries) <= maxHashedEntries)
		}
	}
	return hash.Sum64()
}

func writeState(hash *maphash.Hash, path string, withContent bool) (isDir bool) {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	maphash.WriteComparable(hash, [3]int64{info.Size(), info.ModTime().UnixNano(), int64(info.Mode())})
	if withContent && info.Mode().IsRegular() && info.Size() <= maxHashedFile {
		content, _ := os.ReadFile(path) // likewise
		_, _ = hash.Write(content)
	}
	return info.IsDir()
}

func (g *Gateway) watchFiles() {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-g.draining:
			return
		case <-ticker.C:
			g.reloadChangedFiles()
		}
	}
}

// reloadChangedFiles builds the running configuration again if one of its files has
// changed. A broken file is reported once, and tried again when it next changes.
func (g *Gateway) reloadChangedFiles() {
	g.loading.Lock()
	defer g.loading.Unlock()
	now := make(fileStates, len(g.watched))
	for path := range g.watched {
		now.note(path)
	}
	if !maps.Equal(now, g.watched) {
		g.watched = now
		g.reportReload("files", g.replace(g.current.Load().Config))
	}
}
