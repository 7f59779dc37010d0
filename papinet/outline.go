package papinet

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/edibridge/internal/safexml"
)

const (
	maxNodes = 2000
	maxName  = 80
	maxValue = 4096
)

// A node is an element of the outline: the few elements that identify a
// document. Its methods take nil for an element that is not there.
type node struct {
	name, space string
	attrs       []xml.Attr
	text        []byte
	closed      bool // the text is whole
	tooLong     bool
	children    []*node
	// names are those of the document that the node is in; nil in an envelope.
	names *documentNames
}

func (n *node) all() []*node {
	if n == nil {
		return nil
	}
	return n.children
}

// child returns the child that has the earliest of names.
func (n *node) child(names ...string) *node {
	for _, name := range names {
		if found := n.named(name); len(found) > 0 {
			return found[0]
		}
	}
	return nil
}

func (n *node) named(name string) (found []*node) {
	for _, c := range n.all() {
		if c.name == name {
			found = append(found, c)
		}
	}
	return found
}

func (n *node) childEnding(suffix string) *node {
	for _, c := range n.all() {
		if strings.HasSuffix(c.name, suffix) {
			return c
		}
	}
	return nil
}

// walk visits n and all below it, in document order.
func (n *node) walk(visit func(*node)) {
	visit(n)
	for _, c := range n.children {
		c.walk(visit)
	}
}

// find returns an envelope's first element of that name, wherever it stands.
func (n *node) find(name string) (found *node) {
	n.walk(func(c *node) {
		if found == nil && c.name == name && c.names == nil {
			found = c
		}
	})
	return found
}

// value is never part of a text: half an identifier could name another party.
func (n *node) value() string {
	if n == nil || !n.closed || n.tooLong {
		return ""
	}
	return strings.TrimSpace(string(n.text))
}

func (n *node) attr(name string) string {
	if n == nil {
		return ""
	}
	return attribute(n.attrs, name)
}

// attribute ignores case, as real programs write "PartyidentifierType".
func attribute(attrs []xml.Attr, name string) string {
	for _, a := range attrs {
		if strings.EqualFold(a.Name.Local, name) && a.Name.Space != "xmlns" {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func newNode(e xml.StartElement, names *documentNames) *node {
	n := &node{name: e.Name.Local, space: e.Name.Space, names: names}
	for _, name := range keptAttributes {
		if value := attribute(e.Attr, name); len(value) > maxValue {
			n.tooLong = true
		} else if value != "" {
			n.attrs = append(n.attrs, xml.Attr{Name: xml.Name{Local: name}, Value: value})
		}
	}
	return n
}

// adopt adds e to the outline, or returns nil if it is of no interest.
func (n *node) adopt(e xml.StartElement) *node {
	name, names := e.Name.Local, n.names
	switch {
	case len(name) > maxName:
		return nil
	case names != nil:
		if !names.wanted(name) {
			return nil
		}
	case slices.Contains(documentHolders, n.name), n.name == "Payload" && isKnown(name):
		names = namesOf(name)
	case !slices.Contains(envelopeElements, name) && !slices.Contains(directiveTypes, DirectiveType(name)):
		return nil
	}
	c := newNode(e, names)
	c.space = "" // only the root's counts, and it may be long
	n.children = append(n.children, c)
	return c
}

// An outliner builds the outline from tokens.
type outliner struct {
	root *node
	// confirmed is set once the root is known to be papiNet.
	confirmed bool
	open      []*node // nil for an element that is left out
	nodes     int
}

// readOutline returns what it has read even with an error. It stops early at
// XML that is not papiNet.
func readOutline(decoder *safexml.Decoder) (*node, error) {
	var o outliner
	for {
		token, err := decoder.Token()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is the reader's failure.
			return o.root, o.finish()
		}
		if err == nil {
			err = o.add(token)
		}
		if err != nil {
			if errors.As(err, new(*SyntaxError)) && o.finish() != nil {
				return nil, o.finish()
			}
			return o.root, err
		}
	}
}

// finish refuses an Envelope that never showed what kind it is.
func (o *outliner) finish() error {
	if o.root != nil && !o.confirmed && o.root.name == envelopeV1 {
		return o.root.foreign()
	}
	return nil
}

func (o *outliner) add(token xml.Token) error {
	var current *node
	if len(o.open) > 0 {
		current = o.open[len(o.open)-1]
	}
	switch t := token.(type) {
	case xml.StartElement:
		return o.start(t, current)
	case xml.EndElement:
		o.open = o.open[:len(o.open)-1]
		if current != nil {
			current.closed = true
		}
	case xml.CharData:
		if current == nil || len(current.text) == 0 && len(strings.TrimSpace(string(t))) == 0 {
			break
		}
		if len(current.text)+len(t) <= maxValue {
			current.text = append(current.text, t...)
		} else if len(strings.TrimSpace(string(t))) > 0 {
			current.tooLong = true
		}
	}
	return nil
}

func (o *outliner) start(e xml.StartElement, parent *node) error {
	if o.root == nil {
		o.root = newRoot(e)
		o.open = append(o.open, o.root)
		if !o.root.mayBePapiNet() {
			return o.root.foreign()
		}
		o.confirmed = o.root.isPlainlyPapiNet(e.Attr)
		return nil
	}
	if !o.confirmed {
		if o.confirmed = o.root.mayStartWith(e.Name.Local); !o.confirmed {
			return o.root.foreign()
		}
	}
	var n *node
	if parent != nil {
		n = parent.adopt(e)
	}
	o.open = append(o.open, n)
	if n != nil {
		if o.nodes++; o.nodes > maxNodes {
			return fmt.Errorf("%w: its header has more than %d elements that identify it", ErrLimit, maxNodes)
		}
	}
	return nil
}
