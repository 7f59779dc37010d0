package papinet

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// PrefixSize is how many of a file's first bytes IsDocument looks at.
const PrefixSize = 16 << 10

// The root elements of the two envelopes that came before ebMS.
const (
	envelopeV1 = "Envelope"
	envelopeV2 = "papiNetEnvelope"
)

var (
	xmlStart = regexp.MustCompile(`^<(?:\?xml|!--|!(?i:DOCTYPE)|[A-Za-z_][\w.-]*(?::[A-Za-z_][\w.-]*)?(?:[\s/>]|$))`)
	// rootTag passes over the prolog, and gives the root's prefix, name and the rest of its tag.
	rootTag = regexp.MustCompile(`(?s)^(?:\s|<\?[^>]*>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)*<(?:([\w.-]+):)?([A-Za-z_][\w.-]*)([\s/][^<>]*)?[<>]`)
	xmlns   = regexp.MustCompile(`\sxmlns(?::([\w.-]+))?\s*=\s*["']?([^"'\s]*)`)
)

// StartsLikeXML reports whether a file begins with XML markup, after any
// byte-order mark and blanks, in UTF-16 or a superset of ASCII.
func StartsLikeXML(prefix []byte) bool {
	return xmlStart.Match(asciiOf(prefix))
}

// IsDocument reports whether a file, of which prefix is the start, is a papiNet
// e-document or one in a V1R10 envelope or papiNetEnvelope. It may yet be
// malformed.
//
// The root element must be in a papiNet namespace, or in none and bear an
// e-document's name. Under a name that other formats use too, such as Invoice,
// it must also begin as papiNet's does.
func IsDocument(prefix []byte) bool {
	if !StartsLikeXML(prefix) {
		return false
	}
	prefix = prefix[:min(len(prefix), PrefixSize)]
	d, err := ReadDocument(bytes.NewReader(prefix), "", Limits{})
	if d != nil && d.Type != "" {
		return true
	}
	// The prefix ended, or a limit was met, before the type showed.
	root := salvageRoot(prefix)
	return !errors.Is(err, ErrNotDocument) && root != nil && root.mayBePapiNet()
}

// asciiOf returns the start of a file, from its first markup, so that ASCII reads as itself.
func asciiOf(prefix []byte) []byte {
	prefix = prefix[:min(len(prefix), PrefixSize)]
	if bytes.IndexByte(prefix[:min(len(prefix), 4)], 0) >= 0 { // UTF-16
		prefix = bytes.ReplaceAll(prefix, []byte{0}, nil)
	}
	for len(prefix) > 0 && strings.IndexByte(" \t\r\n\xfe\xff\xef\xbb\xbf", prefix[0]) >= 0 {
		prefix = prefix[1:]
	}
	return prefix
}

// salvageRoot finds the root where the parser cannot, as in the profile's own
// sample, whose first tag lacks quotes and an end.
func salvageRoot(prefix []byte) *node {
	tag := rootTag.FindSubmatch(asciiOf(prefix))
	if tag == nil {
		return nil
	}
	name := xml.Name{Space: string(tag[1]), Local: string(tag[2])}
	for _, declared := range xmlns.FindAllSubmatch(tag[3], -1) {
		if bytes.Equal(declared[1], tag[1]) {
			name.Space = string(declared[2])
		}
	}
	return newRoot(xml.StartElement{Name: name})
}

// A prefixWriter keeps the first PrefixSize bytes.
type prefixWriter []byte

func (w *prefixWriter) Write(p []byte) (int, error) {
	*w = append(*w, p[:min(len(p), PrefixSize-len(*w))]...)
	return len(p), nil
}

func newRoot(e xml.StartElement) *node {
	if strings.EqualFold(e.Name.Local, envelopeV2) {
		e.Name.Local = envelopeV2
	}
	if e.Name.Local == envelopeV1 || e.Name.Local == envelopeV2 {
		return newNode(e, nil)
	}
	return newNode(e, namesOf(e.Name.Local))
}

func mentionsPapiNet(uri string) bool {
	return strings.Contains(strings.ToLower(uri), "papinet")
}

func (n *node) mayBePapiNet() bool {
	if len(n.name) > maxName {
		return false
	}
	return mentionsPapiNet(n.space) || n.name == envelopeV2 || n.space == "" && (n.name == envelopeV1 || isKnown(n.name))
}

// isPlainlyPapiNet reports whether a root that may be papiNet needs no further proof.
func (n *node) isPlainlyPapiNet(attrs []xml.Attr) bool {
	if n.name == envelopeV1 {
		return false
	}
	return n.space != "" || !slices.Contains(commonNames, n.name) ||
		attribute(attrs, n.name+"Type") != "" || attribute(attrs, n.name+"StatusType") != ""
}

func (n *node) mayStartWith(child string) bool {
	if n.name == envelopeV1 {
		return child == "TransmissionInformation"
	}
	return child == n.name+"Header" || slices.Contains(partyElements, child)
}

func (n *node) foreign() error {
	if n.space != "" {
		return fmt.Errorf("%w: its root element is %.80q, of the namespace %.120q", ErrNotDocument, n.name, n.space)
	}
	if n.mayBePapiNet() {
		return fmt.Errorf("%w: its root element %q does not begin as papiNet's does", ErrNotDocument, n.name)
	}
	return fmt.Errorf("%w: its root element is %.80q", ErrNotDocument, n.name)
}
