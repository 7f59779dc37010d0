// Package safexml reads XML from strangers as a stream of tokens, in bounded
// memory. It fetches nothing and expands no entity but XML's own five.
//
// Make a Decoder with NewDecoder and call Token until it returns io.EOF, which
// it does only after one whole root element.
package safexml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// DefaultDepth is the depth limit where Limits gives none.
const DefaultDepth = 100

// Limits bound the input.
type Limits struct {
	Depth int   // of nested elements; zero means DefaultDepth
	Size  int64 // in bytes, as read; zero means any size
}

// A Decoder reads one XML document.
type Decoder struct {
	// AllowDoctype makes Token skip a DOCTYPE instead of returning ErrDoctype.
	AllowDoctype bool

	source   *source
	hint     string
	maxDepth int

	text   *text
	feed   *feed
	parser *xml.Decoder
	depth  int
	rooted bool // the root element has begun
	err    error
}

// NewDecoder returns a Decoder that reads from r. The character set is the
// first of: what the first bytes show, what the declaration names, charsetHint
// (a MIME charset parameter, or empty), UTF-8.
func NewDecoder(r io.Reader, charsetHint string, l Limits) *Decoder {
	if l.Depth <= 0 {
		l.Depth = DefaultDepth
	}
	return &Decoder{source: &source{r: r, limit: l.Size}, hint: charsetHint, maxDepth: l.Depth}
}

// Token returns the next xml.StartElement, xml.EndElement or xml.CharData, with
// namespaces resolved. Nothing else is returned, and no text outside the root.
// One run of text may come as several tokens, each valid until the next call.
//
// An error is io.EOF, a *SyntaxError, one that wraps ErrLimit or ErrDoctype, or
// the reader's own, unwrapped. Later calls return it again.
func (d *Decoder) Token() (xml.Token, error) {
	if d.parser == nil && d.err == nil {
		d.err = d.open()
	}
	for d.err == nil {
		d.feed.beginToken(d.parser.InputOffset())
		token, err := d.parser.Token()
		if err != nil {
			d.err = d.explain(err)
			break
		}
		var wanted bool
		if wanted, d.err = d.check(token); wanted && d.err == nil {
			return token, nil
		}
	}
	return nil, d.err
}

// Mislabelled reports whether input that should be UTF-8 has held other bytes
// so far. Those are read as Windows-1252.
func (d *Decoder) Mislabelled() bool {
	return d.text != nil && d.text.repair.used
}

func (d *Decoder) open() (err error) {
	if d.text, err = openText(d.source, d.hint); err != nil {
		return err
	}
	d.feed = &feed{r: d.text.utf8}
	d.parser = xml.NewDecoder(d.feed)
	return nil
}

// check applies the limits, and the rules of XML that encoding/xml leaves out.
func (d *Decoder) check(token xml.Token) (wanted bool, err error) {
	switch t := token.(type) {
	case xml.StartElement:
		return true, d.enter(t)
	case xml.EndElement:
		d.depth--
		d.feed.afterRoot = d.depth == 0
		return true, nil
	case xml.CharData:
		if d.depth == 0 && len(bytes.Trim(t, blanks)) > 0 {
			return false, d.malformed("text outside the root element")
		}
		return d.depth > 0 && len(t) > 0, nil
	case xml.ProcInst:
		if t.Target == "xml" {
			return false, d.malformed("an XML declaration that is not at the start")
		}
	case xml.Directive:
		if d.rooted || !bytes.HasPrefix(bytes.ToUpper(t), []byte("DOCTYPE")) {
			return false, d.malformed("a markup declaration out of place")
		}
		if !d.AllowDoctype {
			return false, ErrDoctype
		}
	}
	return false, nil
}

func (d *Decoder) enter(e xml.StartElement) error {
	if d.rooted && d.depth == 0 {
		return d.malformed(fmt.Sprintf("a second root element, %.80q", e.Name.Local))
	}
	d.rooted = true
	if d.depth++; d.depth > d.maxDepth {
		return fmt.Errorf("%w: elements are nested more than %d deep", ErrLimit, d.maxDepth)
	}
	if len(e.Attr) > maxAttributes {
		return fmt.Errorf("%w: an element has more than %d attributes", ErrLimit, maxAttributes)
	}
	for i, a := range e.Attr {
		for _, earlier := range e.Attr[:i] {
			if a.Name == earlier.Name {
				return d.malformed(fmt.Sprintf("attribute %.80q is given twice", a.Name.Local))
			}
		}
	}
	return nil
}

// explain turns the parser's error into ours.
func (d *Decoder) explain(err error) error {
	ended := errors.Is(d.feed.err, io.EOF) && !d.source.failed()
	whole := d.rooted && d.depth == 0
	switch {
	case d.feed.err != nil && !ended:
		// The parser may have made a syntax error of it.
		return d.feed.err
	case ended && whole && errors.Is(err, io.EOF):
		return io.EOF
	case ended && !whole:
		return &SyntaxError{Line: d.line(), Reason: "the XML ends before its root element does", CutShort: true}
	}
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return d.malformed(printable(syntax.Msg))
	}
	if strings.Contains(err.Error(), "CharsetReader") {
		return d.malformed("an XML declaration that is not at the start")
	}
	return d.malformed(printable(err.Error()))
}

func (d *Decoder) malformed(reason string) error {
	return &SyntaxError{Line: d.line(), Reason: reason}
}

func (d *Decoder) line() int {
	line, _ := d.parser.InputPos()
	return line + d.text.skippedLines
}
