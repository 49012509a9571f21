package refusedlog

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/config"
	"example.com/sealgate/internal/format/httpfile"
	"example.com/sealgate/internal/platform/atomicfile"
	"example.com/sealgate/internal/platform/memo"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/schemekit/credential"
)

// A record is one refused request, which still has its credentials.
type record struct {
	folder     *folder
	at         time.Time
	id         string
	refusal    *sealgate.Error
	message    *sealgate.Message
	bodyUnread bool
}

func (r *record) size() int {
	size := cap(r.message.Body) + len(r.message.Target)
	for _, header := range []http.Header{r.message.Header, r.message.Dropped} {
		for name, values := range header {
			for _, value := range values {
				size += len(name) + len(value)
			}
		}
	}
	return size
}

// A folder is where one route keeps its messages. Routes may share a path.
type folder struct {
	path    string
	keep    int
	match   string
	schemes config.Verify
	secret  schemekit.SecretHeaders
}

// A file is named TIME-ROUTE-REQUESTID.http, and so they sort from the oldest.
const nameTime = "20060102T150405.000000Z"

var fileName = memo.Regexp(`^\d{8}T\d{6}\.\d{6}Z-([0-9a-f]{8})-(\w+)\.http$`)

// tag stands for the route in its files' names.
func (f *folder) tag() string {
	sum := sha256.Sum256([]byte(f.match))
	return fmt.Sprintf("%x", sum[:4])
}

func (f *folder) save(r *record) error {
	if err := os.MkdirAll(f.path, 0o700); err != nil {
		return err
	}
	// Room is made first, so that there are never more than keep, and a full disk recovers.
	if err := f.prune(f.keep - 1); err != nil {
		return err
	}
	name := r.at.UTC().Format(nameTime) + "-" + f.tag() + "-" + r.id + ".http"
	return atomicfile.Replace(filepath.Join(f.path, name), f.format(r))
}

// prune removes the route's oldest files, and never one that it did not write.
func (f *folder) prune(keep int) error {
	entries, err := os.ReadDir(f.path)
	if err != nil {
		return err
	}
	var own []string
	tag := f.tag()
	for _, entry := range entries {
		if match := fileName().FindStringSubmatch(entry.Name()); match != nil && match[1] == tag {
			own = append(own, entry.Name())
		}
	}
	for _, name := range own[:max(len(own)-keep, 0)] {
		if err := os.Remove(filepath.Join(f.path, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (f *folder) format(r *record) []byte {
	clean, removed := schemekit.Redact(r.message, append(schemekit.Redactors(f.schemes.Options()), f.secret)...)
	var out bytes.Buffer
	comment := func(label, text string) { fmt.Fprintf(&out, "%s%s\r\n", label, escape(text)) }
	comment(receivedLabel, r.at.UTC().Format(time.RFC3339Nano))
	comment(routeLabel, f.match)
	comment(refusedLabel, credential.MaskText(r.refusal.Error()))
	if len(removed) > 0 {
		comment(httpfile.NotePrefix, redactedNote+" ("+strings.Join(removed, ", ")+
			"), so a signature that covers them cannot hold")
	}
	if r.bodyUnread {
		comment(httpfile.NotePrefix, bodyUnreadNote)
	}
	var spellings []string
	for _, step := range f.schemes {
		spellings = append(spellings, step.Scheme.Headers...)
	}
	return append(out.Bytes(), httpfile.Format(clean, spellings...)...)
}
