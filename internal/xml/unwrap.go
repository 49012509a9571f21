package xml

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
)

const schemaInstanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"

// Unwrap takes the form that m gives a wrapper around one element, and returns
// its content as a document that stands alone: the declarations that the
// element needs move down from the wrapper. It reads nothing but canonical, so
// if that was signed then so was all of the result, which may share its memory.
func (m Method) Unwrap(canonical []byte, maxDepth int) ([]byte, error) {
	s := scanner{src: canonical, maxDepth: 2}
	if err := s.next(); err != nil {
		return nil, err
	}
	wrapper, wrapperName := s.binding, s.name
	contentStart, contentEnd := s.end, bytes.LastIndexByte(canonical, '<')
	for len(s.open) == 1 {
		if err := s.next(); err != nil {
			return nil, err
		}
	}
	if len(s.open) == 0 {
		return nil, fmt.Errorf("%w: the wrapper holds no element", ErrMalformed)
	}
	// Only the start tag can change, unless the exclusive form left out a
	// declaration further in because the wrapper had made it.
	whole := m.Form == Exclusive && slices.ContainsFunc(s.scope.stack[:s.open[1].bindings], func(b binding) bool {
		return b != wrapper || mayUse(canonical[s.start:contentEnd], b.prefix)
	})
	source, endTag := canonical, "</"+string(s.name)+">"
	if !whole {
		source = slices.Concat(canonical[:s.end], []byte(endTag+"</"+string(wrapperName)+">"))
	}
	doc, err := Parse(source, Options{MaxDepth: maxDepth, Opaque: func(e *Element) bool { return e.Parent != nil }})
	if err != nil {
		return nil, err
	}
	inner := doc.Root.Children[0]
	written, err := m.Bytes(inner)
	if err != nil {
		return nil, err
	}
	end := inner.end
	if !whole {
		written, end = written[:len(written)-len(endTag)], inner.contentStart
	}
	if bytes.Equal(written, canonical[inner.start:end]) {
		return slices.Clip(bytes.Trim(canonical[contentStart:contentEnd], spaces)), nil
	}
	return bytes.Trim(slices.Concat(canonical[contentStart:inner.start], written, canonical[end:contentEnd]), spaces), nil
}

// mayUse errs towards yes on whether canonical markup has a name with the prefix.
func mayUse(markup []byte, prefix string) bool {
	if prefix == "" {
		return true
	}
	for needle := []byte(prefix + ":"); ; {
		i := bytes.Index(markup, needle)
		if i <= 0 {
			return i == 0
		}
		if markup[i-1] == '<' || markup[i-1] == ' ' {
			return true
		}
		markup = markup[i+len(needle):]
	}
}

// ValuePrefixes returns, sorted, the prefixes that values inside the element
// depend on, as xsi:type="pay:Instant" depends on "pay". The exclusive form
// sees only names, and drops such a declaration unless it is in the prefix list.
func (e *Element) ValuePrefixes() ([]string, error) {
	s := scanner{src: e.doc.src, pos: e.start, maxDepth: e.doc.maxDepth}
	s.enter(e.Parent)
	found := map[string]bool{}
	var value []byte
	note := func(raw []byte) bool {
		if bytes.IndexByte(raw, ':') < 0 {
			return false
		}
		value = appendValue(value[:0], raw, true)
		prefix, local, _ := bytes.Cut(bytes.Trim(value, spaces), []byte(":"))
		if i, bound := s.scope.top[string(prefix)]; bound && len(prefix) > 0 && IsName(string(local)) {
			found[s.scope.stack[i].prefix] = true
		}
		return true
	}
	for {
		if err := s.next(); err != nil {
			return nil, err
		}
		switch {
		case len(s.open) == 0:
			return slices.Sorted(maps.Keys(found)), nil
		case s.kind == text:
			note(s.data)
		case s.kind == startTag:
			for _, a := range s.attributes {
				// A bare type name is in the default namespace, which a prefixed element does not use.
				if !note(a.raw) && a.space == schemaInstanceNamespace && string(a.local) == "type" && s.binding.prefix != "" {
					found[""] = true
				}
			}
		}
	}
}
