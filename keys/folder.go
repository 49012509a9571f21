package keys

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.com/sealgate/internal/platform/filestate"
	"example.com/sealgate/internal/platform/keydir"
)

// A Folder is a [Source] that follows the changes to a folder of senders' keys. A file that is added,
// changed or removed counts within two seconds. A file that breaks keeps its own last good keys until
// it is mended or removed, and so does a folder that cannot be read.
//
// It looks at the folder only when it is asked for a key, so there is nothing to close.
type Folder struct {
	loader Loader
	dir    string

	latest atomic.Pointer[folderView]
	// looking is held by the one caller that looks at the folder.
	looking sync.Mutex
}

// A folderView is a folder as it was last seen.
type folderView struct {
	at    time.Time
	state filestate.State
	files []keydir.File[[]Key]
	set   *Set
	// failed says that the system refused a read, which may work later with no change to the folder.
	failed bool
}

// Follow reads dir as [LoadDir] does, and returns a source that goes on following it. l.Skipped is told
// of each file that is ignored, or that a look-up later finds broken, once for each change to the folder.
func (l Loader) Follow(dir string) (*Folder, error) {
	f := &Folder{loader: l, dir: dir}
	f.latest.Store(new(folderView))
	ignored, broken := f.read(filestate.Of(dir))
	l.report(ignored...)
	if len(broken) > 0 {
		return nil, broken[0]
	}
	return f, nil
}

// Lookup returns the sender's keys. It never fails.
func (f *Folder) Lookup(ctx context.Context, id string) ([]Key, error) {
	return f.current().Lookup(ctx, id)
}

// Keys returns all the keys that are live now. It never fails.
func (f *Folder) Keys(context.Context) (*Set, error) { return f.current(), nil }

// Reload reads the folder at once. Its error joins those of the broken files; the changes to the
// others have been taken up all the same.
func (f *Folder) Reload() error {
	f.looking.Lock()
	ignored, broken := f.read(filestate.Of(f.dir))
	f.looking.Unlock()
	f.loader.report(ignored...)
	return errors.Join(broken...)
}

// Files yields each file's name and live keys as they were last read, in order of name. The caller
// must not change the keys.
func (f *Folder) Files() iter.Seq2[string, []Key] {
	return func(yield func(string, []Key) bool) {
		for _, file := range f.latest.Load().files {
			if !yield(file.Name, slices.Clip(file.Value)) {
				return
			}
		}
	}
}

func (f *Folder) current() *Set {
	view := f.latest.Load()
	switch age := time.Since(view.at); {
	case age < filestate.Interval:
		return view.set
	case age >= 2*filestate.Interval: // after a pause, a key may have been gone for long
		f.looking.Lock()
	case !f.looking.TryLock():
		return view.set
	}
	news := f.look(view)
	f.looking.Unlock()
	f.loader.report(news...) // with no lock held, so that Skipped may use f
	return f.latest.Load().set
}

// look replaces view, unless another caller has, and returns what there is to report.
func (f *Folder) look(view *folderView) []error {
	if f.latest.Load() != view {
		return nil
	}
	switch state := filestate.Of(f.dir); {
	case state != view.state:
		return slices.Concat(f.read(state))
	case view.failed:
		f.read(state) // what is wrong in this state has been reported
	default:
		f.latest.Store(&folderView{time.Now(), state, view.files, view.set, false})
	}
	return nil
}

// read replaces the view, and returns what is ignored and what is broken.
func (f *Folder) read(state filestate.State) (ignored, broken []error) {
	last := f.latest.Load()
	reading, err := keydir.Read(f.dir, keydir.PublicKeys, last.files, f.loader.sender)
	if err != nil {
		reading.Files, reading.Broken = last.files, []error{err}
	}
	_, failed := errors.AsType[*fs.PathError](errors.Join(reading.Broken...))
	f.latest.Store(&folderView{time.Now(), state, reading.Files, setOf(reading.Files), failed})
	return reading.Ignored, reading.Broken
}

func setOf(files []keydir.File[[]Key]) *Set {
	var all []Key
	for _, file := range files {
		all = append(all, file.Value...)
	}
	return NewSet(all...)
}
