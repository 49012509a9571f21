package xml

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// A Form is one of the canonical forms of XML.
type Form uint8

// The forms.
const (
	Exclusive Form = iota // Exclusive XML Canonicalization 1.0
	C14N10                // Canonical XML 1.0
	C14N11                // Canonical XML 1.1
)

// A Method is a canonical form with its parameters.
type Method struct {
	Form     Form
	Comments bool
	// Prefixes is the exclusive form's InclusiveNamespaces PrefixList. The
	// empty string stands for the default namespace.
	Prefixes []string
}

const (
	// The exclusive form repeats a declaration wherever it is used, so a small
	// document can have a vast one. No form may outgrow its source by more than this.
	maxGrowth      = 8
	maxGrowthSlack = 1 << 20

	flushSize = 32 << 10
)

// Write writes the canonical form of an element to w. If omit is not nil, that
// element is left out with all that it holds.
func (m Method) Write(w io.Writer, e, omit *Element) error {
	c := m.at(e)
	c.w, c.omit, c.out = w, omit, make([]byte, 0, min(len(e.Source())+256, 2*flushSize))
	if err := c.element(); err != nil {
		return err
	}
	return c.flush()
}

// Bytes returns the canonical form of an element.
func (m Method) Bytes(e *Element) ([]byte, error) {
	c := m.at(e)
	c.out = make([]byte, 0, len(e.Source())+len(e.Source())/16+256)
	err := c.element()
	return c.out, err
}

// WriteDocument is [Method.Write] for a whole document, with the comments and
// instructions around its root (C14N 1.0 section 2.3).
func (m Method) WriteDocument(w io.Writer, d *Document, omit *Element) error {
	c := m.at(d.Root)
	c.w, c.omit, c.pos = w, omit, d.start
	if err := c.outsideRoot(d.Root.start, "", "\n"); err != nil {
		return err
	}
	if err := c.element(); err != nil {
		return err
	}
	if err := c.outsideRoot(len(d.src), "\n", ""); err != nil {
		return err
	}
	return c.flush()
}

// A canonicalizer scans an element's source again, writing as it goes.
type canonicalizer struct {
	scanner
	method     Method
	listed     map[string]bool // method.Prefixes
	apex, omit *Element

	w      io.Writer // nil keeps everything in out
	out    []byte
	budget int // how much more may be written

	rendered scope         // the declarations in force in the output
	marks    []renderedTag // the open elements that rendered any
	needed   []binding
	value    []byte
}

type renderedTag struct{ depth, outer int }

// at returns a canonicalizer placed before e, with e's ancestors' namespaces in scope.
func (m Method) at(e *Element) *canonicalizer {
	c := &canonicalizer{
		scanner: scanner{src: e.doc.src, pos: e.start, maxDepth: e.doc.maxDepth},
		method:  m, apex: e, budget: maxGrowth*len(e.doc.src) + maxGrowthSlack,
	}
	if len(m.Prefixes) > 0 {
		c.listed = map[string]bool{}
		for _, prefix := range m.Prefixes {
			c.listed[prefix] = true
		}
	}
	c.enter(e.Parent)
	return c
}

// enter brings into scope the namespaces that apply inside e.
func (s *scanner) enter(e *Element) {
	if e != nil {
		s.enter(e.Parent)
		for _, b := range e.declared {
			s.scope.push(b)
		}
	}
}

func (c *canonicalizer) outsideRoot(end int, before, after string) error {
	for c.pos < end {
		if err := c.next(); err != nil {
			return err
		}
		if c.kind == instruction || c.kind == comment && c.method.Comments {
			c.out = append(c.out, before...)
			c.writeContent()
			c.out = append(c.out, after...)
		}
	}
	return nil
}

// element writes the apex and all that it holds.
func (c *canonicalizer) element() error {
	for {
		if c.omit != nil && c.pos == c.omit.start && !c.empty {
			c.pos = c.omit.end
		} else if err := c.writeToken(); err != nil {
			return err
		}
		if len(c.open) == 0 {
			return nil
		}
		// skipPlain would not stop for the omitted element.
		if c.omit == nil || c.pos > c.omit.start {
			start := c.pos
			c.skipPlain()
			c.out = append(c.out, c.src[start:c.pos]...)
		}
		if len(c.out) > c.budget {
			return fmt.Errorf("%w: the canonical form is over %d times the size of the document", ErrLimit, maxGrowth)
		}
		if c.w != nil && len(c.out) >= flushSize {
			if err := c.flush(); err != nil {
				return err
			}
		}
	}
}

func (c *canonicalizer) flush() error {
	_, err := c.w.Write(c.out)
	c.budget, c.out = c.budget-len(c.out), c.out[:0]
	return err
}

func (c *canonicalizer) writeToken() error {
	if err := c.next(); err != nil {
		return err
	}
	switch c.kind {
	case startTag:
		return c.writeStartTag()
	case endTag:
		c.out = append(append(append(c.out, "</"...), c.name...), '>')
		if last := len(c.marks) - 1; last >= 0 && c.marks[last].depth > len(c.open) {
			c.rendered.truncate(c.marks[last].outer)
			c.marks = c.marks[:last]
		}
	default:
		c.writeContent()
	}
	return nil
}

// writeContent writes a token that is not a tag.
func (c *canonicalizer) writeContent() {
	switch c.kind {
	case text:
		c.value = appendValue(c.value[:0], c.data, false)
		c.out = appendEscaped(c.out, c.value, &textEscapes)
	case cdata:
		c.out = appendEscaped(c.out, c.data, &textEscapes)
	case comment:
		if c.method.Comments {
			c.out = append(c.out, c.src[c.start:c.end]...)
		}
	case instruction:
		c.out = append(append(c.out, "<?"...), c.name...)
		if len(c.data) > 0 {
			c.out = append(append(c.out, ' '), c.data...)
		}
		c.out = append(c.out, "?>"...)
	}
}

func (c *canonicalizer) writeStartTag() error {
	c.out = append(append(c.out, '<'), c.name...)
	if err := c.writeNamespaces(); err != nil {
		return err
	}
	attributes := c.attributes
	if len(c.open) == 1 && c.method.Form != Exclusive {
		attributes = inherit(attributes, c.apex, c.method.Form)
	}
	for i := range attributes {
		c.value = appendValue(c.value[:0], attributes[i].raw, true)
		c.out = append(append(append(c.out, ' '), attributes[i].name...), `="`...)
		c.out = append(appendEscaped(c.out, c.value, &attributeEscapes), '"')
	}
	c.out = append(c.out, '>')
	return nil
}

// writeNamespaces writes the declarations that a start tag needs and that are
// not yet in force in the output (C14N 1.0 section 2.3, Exclusive section 3).
func (c *canonicalizer) writeNamespaces() error {
	outer := len(c.rendered.stack)
	arriving := c.declared
	if len(c.open) == 1 {
		arriving = c.scope.stack
	}
	for _, b := range arriving {
		if b.space != "" && !hasScheme(b.space) { // C14N 1.0 section 2.1
			return errorAt(ErrUnsupported, c.src, c.start, "the namespace %.80q is a relative URI, which has no canonical form; give it a scheme, such as urn:", b.space)
		}
		if (c.method.Form != Exclusive || c.listed[b.prefix]) && c.scope.holds(b) {
			c.need(b)
		}
	}
	if c.method.Form == Exclusive {
		c.need(c.binding)
		for i := range c.attributes {
			if b := c.attributes[i].binding; b.prefix != "" {
				c.need(b)
			}
		}
	}
	if len(c.rendered.stack) == outer {
		return nil
	}
	c.marks = append(c.marks, renderedTag{len(c.open), outer})
	c.needed = append(c.needed[:0], c.rendered.stack[outer:]...)
	slices.SortFunc(c.needed, func(a, b binding) int { return strings.Compare(a.prefix, b.prefix) })
	for _, b := range c.needed {
		c.out = append(c.out, " xmlns"...)
		if b.prefix != "" {
			c.out = append(append(c.out, ':'), b.prefix...)
		}
		c.out = append(appendEscaped(append(c.out, `="`...), b.space, &attributeEscapes), '"')
	}
	return nil
}

func (c *canonicalizer) need(b binding) {
	if !c.rendered.holds(b) {
		c.rendered.push(b)
	}
}

// hasScheme reports whether a URI reference is absolute (RFC 3986 section 3.1).
func hasScheme(uri string) bool {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	rest := strings.TrimLeft(uri, letters+"0123456789+-.")
	return strings.HasPrefix(rest, ":") && strings.IndexByte(letters, uri[0]) >= 0
}
