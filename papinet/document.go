package papinet

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"example.com/edibridge/internal/safexml"
	"example.com/edibridge/soap"
)

var (
	// ErrNotDocument is matched by the error for input that is not papiNet.
	ErrNotDocument = errors.New("not a papiNet document")
	// ErrLimit is matched by the error for a document past a limit: one of
	// Limits, 256 KiB for a tag or comment, 256 attributes to an element, or
	// 2,000 elements that name parties, numbers and dates in the header.
	ErrLimit = safexml.ErrLimit
)

// SyntaxError is the error for XML that is not well-formed. It has the fields
// Line, Reason and CutShort, and matches io.ErrUnexpectedEOF if CutShort is set.
type SyntaxError = safexml.SyntaxError

// Limits bound what ReadDocument accepts.
type Limits struct {
	Depth int   // of nested elements; zero means 100
	Size  int64 // in bytes; zero means any size, as memory use does not grow with it
}

// Document is what identifies a papiNet e-document.
type Document struct {
	// Type is the name of the root element, such as PurchaseOrder. For an
	// envelope it is that of the document inside.
	Type string
	// Number is the document's own number, if it has one.
	Number string
	// Issued is zero if the document gives no date. A time without a zone is in UTC.
	Issued time.Time
	// Test is an envelope's test flag. A bare document has none.
	Test bool
	// Senders are the names of the one sending party, and Receivers those of
	// the one receiving party. They come from the first of: the envelope,
	// SenderParty and ReceiverParty, the parties between which documents of this
	// Type pass. Either may be empty.
	Senders, Receivers []soap.PartyID
	// Header is set for a V1R10 envelope, by the profile's mapping table. So its
	// Service is the document's name and its Action is Test or Production. The
	// table gives it no CPAID.
	Header *soap.Header
	// Warnings tell what was untidy but usable.
	Warnings []string
}

// ReadDocument reads r to its end. charsetHint is a MIME charset parameter, or
// empty; it counts only where the XML does not say. A DOCTYPE is skipped.
//
// An error matches ErrNotDocument or ErrLimit, or is a *SyntaxError, or is r's
// own. Only a *SyntaxError comes with a Document: what was read before the fault.
func ReadDocument(r io.Reader, charsetHint string, l Limits) (*Document, error) {
	var start prefixWriter
	decoder := safexml.NewDecoder(io.TeeReader(r, &start), charsetHint, safexml.Limits(l))
	decoder.AllowDoctype = true
	root, err := readOutline(decoder)
	syntax, malformed := err.(*SyntaxError) //nolint:errorlint // One that r wraps is r's own.
	if err != nil && !malformed {
		return nil, err
	}
	if root == nil {
		if root = salvageRoot(start); root == nil {
			if syntax.CutShort && StartsLikeXML(start) {
				return &Document{}, err
			}
			if len(start) == 0 {
				return nil, fmt.Errorf("%w: it is empty", ErrNotDocument)
			}
			return nil, fmt.Errorf("%w: it is not XML (%s)", ErrNotDocument, syntax.Error())
		}
		if !root.mayBePapiNet() || root.name == envelopeV1 { // the name alone proves nothing
			return nil, root.foreign()
		}
	}

	d := &Document{}
	switch root.name {
	case envelopeV1:
		d.readEnvelopeV1(root)
	case envelopeV2:
		d.readEnvelopeV2(root)
	default:
		d.readBare(root)
	}
	root.walk(func(n *node) {
		if n.tooLong {
			d.warn("%.80q holds more than %d bytes, and is ignored", n.name, maxValue)
		}
	})
	if decoder.Mislabelled() {
		d.warn("the XML should be UTF-8 and is not; it was read as Windows-1252, but its receiver may refuse it")
	}
	return d, err
}

func (d *Document) warn(format string, args ...any) {
	d.Warnings = append(d.Warnings, fmt.Sprintf(format, args...))
}

// readBare fills in what an envelope has not given.
func (d *Document) readBare(root *node) {
	d.Type = root.name
	names := namesOf(root.name)
	// Some types of document have no header, and some group the number and date within it.
	header := &node{children: slices.Concat(root.children, root.childEnding("Header").all())}
	header.children = append(header.children, header.child(names.group).all()...)

	d.Number = header.child(names.numbers...).value()
	d.Issued = d.readDate(header.child(names.dates...))
	d.readParties(header, directions[names.stem])
}
