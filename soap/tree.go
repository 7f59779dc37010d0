package soap

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/edibridge/internal/safexml"
)

const blanks = " \t\r\n"

// node is an element of an envelope that is being read.
type node struct {
	name     xml.Name
	attr     []xml.Attr
	prefixes map[string]string // those declared on this element
	content  []byte
	parent   *node
	children []*node
}

func (r *reader) parse(data []byte, charset string) (*node, error) {
	l := r.limits
	if int64(len(data)) > l.EnvelopeSize {
		return nil, limitFault("the envelope has %d bytes, and at most %d are allowed", len(data), l.EnvelopeSize)
	}
	decoder := safexml.NewDecoder(bytes.NewReader(data), charset, safexml.Limits{Depth: l.Depth, Size: l.EnvelopeSize})
	root, err := buildTree(decoder)
	switch {
	case err == nil:
		if decoder.Mislabelled() {
			r.warn("the envelope is not all UTF-8, and the other bytes are read as Windows-1252")
		}
		return root, nil
	case errors.Is(err, safexml.ErrLimit):
		return nil, limitFault("the envelope is refused: %v", err)
	case errors.Is(err, safexml.ErrDoctype): // SOAP 1.1 §3
		return nil, &Fault{Code: Client, Reason: "a SOAP message must not have a document type declaration", cause: err}
	default:
		return nil, &Fault{Code: Client, Reason: "the envelope is not well-formed XML: " + quote(err.Error()), cause: err}
	}
}

func buildTree(decoder *safexml.Decoder) (*node, error) {
	var open *node
	for {
		token, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			open = newNode(token, open)
		case xml.CharData:
			open.content = append(open.content, token...)
		case xml.EndElement:
			if open.parent != nil {
				open = open.parent
			} else if _, err := decoder.Token(); errors.Is(err, io.EOF) {
				return open, nil
			} // any other error comes again
		}
	}
}

func newNode(start xml.StartElement, parent *node) *node {
	n := &node{name: start.Name, parent: parent}
	for _, a := range start.Attr {
		switch {
		case a.Name.Space == declaration:
			if n.prefixes == nil {
				n.prefixes = map[string]string{}
			}
			n.prefixes[a.Name.Local] = a.Value
		case a.Name != xml.Name{Local: declaration}:
			n.attr = append(n.attr, a)
		}
	}
	if parent != nil {
		parent.children = append(parent.children, n)
	}
	return n
}

func (n *node) is(space, local string) bool { return n.name == xml.Name{Space: space, Local: local} }

func (n *node) text() string { return strings.Trim(string(n.content), blanks) }

// all gives the children of one name. Like first and attribute, it takes nil for an empty element.
func (n *node) all(space, local string) []*node {
	if n == nil {
		return nil
	}
	var found []*node
	for _, child := range n.children {
		if child.is(space, local) {
			found = append(found, child)
		}
	}
	return found
}

func (n *node) first(space, local string) *node {
	if found := n.all(space, local); len(found) > 0 {
		return found[0]
	}
	return nil
}

func (n *node) attribute(space, local string) string {
	if n == nil {
		return ""
	}
	for _, a := range n.attr {
		if a.Name == (xml.Name{Space: space, Local: local}) {
			return strings.Trim(a.Value, blanks)
		}
	}
	return ""
}

// namespaceOf resolves a prefix that stands in n's text or attribute values.
func (n *node) namespaceOf(prefix string) string {
	for ; n != nil; n = n.parent {
		if space, ok := n.prefixes[prefix]; ok {
			return space
		}
	}
	return ""
}

// path is the XPath of a SOAP or ebMS element, with the prefixes that xpointer binds.
func (n *node) path() string {
	step := "/eb:" + n.name.Local
	if n.name.Space == nsSOAP {
		step = "/SOAP:" + n.name.Local
	}
	if n.parent == nil {
		return step
	}
	if alike := n.parent.all(n.name.Space, n.name.Local); len(alike) > 1 {
		step += fmt.Sprintf("[%d]", slices.Index(alike, n)+1)
	}
	return n.parent.path() + step
}

// String names the element for people.
func (n *node) String() string {
	if n.name.Space == "" || n.name.Space == nsEB {
		return quote(n.name.Local)
	}
	// One long namespace may be that of every element, so it is cut before it is copied.
	const most = 100
	return quote("{" + n.name.Space[:min(len(n.name.Space), most)] + "}" + n.name.Local)
}
