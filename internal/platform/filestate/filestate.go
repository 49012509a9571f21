// Package filestate tells whether a file or a folder has changed. It is for polling, which, unlike
// the kernel's notifications, sees through symlink swaps and network file systems.
package filestate

import (
	"hash/maphash"
	"os"
	"path/filepath"
	"time"
)

// Interval is how often a key file is looked at.
const Interval = time.Second

// maxHashedFile is the size up to which a file's content is part of its state, which
// catches a rewrite that keeps the size and the time.
const maxHashedFile = 64 << 10

// maxHashedEntries is the size of folder up to which the same is done for each entry.
const maxHashedEntries = 256

// A State can be compared only with another from the same process.
type State uint64

var seed = maphash.MakeSeed()

// Of returns the state of a file, or of a folder and its entries. Take it before reading the path,
// so that a change made during the reading shows afterwards.
func Of(path string) State {
	var hash maphash.Hash
	hash.SetSeed(seed)
	if isDir := write(&hash, path, true); isDir {
		entries, _ := os.ReadDir(path) // an unreadable folder is a state too
		for _, entry := range entries {
			_, _ = hash.WriteString(entry.Name())
			write(&hash, filepath.Join(path, entry.Name()), len(entries) <= maxHashedEntries)
		}
	}
	return State(hash.Sum64())
}

func write(hash *maphash.Hash, path string, withContent bool) (isDir bool) {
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
