// Package scan finds what the gateway can carry in a file or a message: EDI
// interchanges, or one papiNet document.
//
// [File] reads a file that has nothing around it. [Payload] reads one that came
// with an ebMS header, which then names the parties of all but an interchange.
package scan

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/safexml"
	"example.com/edibridge/mapping"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

const prefixSize = papinet.PrefixSize

var ebMSHeader = regexp.MustCompile(`(?s)schemas\.xmlsoap\.org/soap/envelope/.*<(?:[\w.-]+:)?MessageHeader\s`)

// Limits bound a file. A zero field is its reader's default.
type Limits struct {
	interchange.Limits
	XMLDepth int
}

func (l Limits) xml() papinet.Limits { return papinet.Limits{Depth: l.XMLDepth, Size: l.Size} }

// Item is an interchange or a document. A document's envelope is made from what
// names it, and covers the whole file.
type Item struct {
	*interchange.Envelope
	// Senders and Recipients hold every name of each party. The envelope has the
	// first of each, until [Item.Choose] picks another.
	Senders, Recipients []interchange.Party
	// Notes are warnings that have no place in the file.
	Notes []string
	// Header is set for a V1R10 envelope, and for the payload of an ebMS message.
	Header *soap.Message
}

// Fault is the error for a document that cannot be carried.
type Fault struct{ Cause error } //nolint:errname // it stands beside interchange.Error

func (f *Fault) Error() string { return f.Cause.Error() }
func (f *Fault) Unwrap() error { return f.Cause }

// IsVerdict tells an error about the bytes from a failure to read them.
func IsVerdict(err error) bool {
	return errors.As(err, new(*Fault)) || errors.As(err, new(*interchange.Error))
}

// IsPastLimit reports whether a verdict is only that the file is too large or deep.
func IsPastLimit(err error) bool {
	return errors.Is(err, interchange.ErrLimit) || errors.Is(err, safexml.ErrLimit)
}

// File reads r to its end.
func File(r io.Reader, l Limits) ([]*Item, error) {
	source := newSource(r)
	if prefix, _ := source.Peek(prefixSize); !papinet.IsDocument(prefix) {
		return other(source, prefix, l)
	}
	document, err := papinet.ReadDocument(source, "", l.xml())
	if err = source.finish(err); err != nil {
		return nil, err
	}
	it := itemOf(document, source.size)
	if document.Header != nil {
		// Its mapping leaves out some of what an ebMS header must have.
		header := &soap.Message{Header: *document.Header}
		header.Header.MessageID = cmp.Or(header.Header.MessageID, document.Number, document.Type)
		header.Header.From.IDs, header.Header.To.IDs = document.Senders, document.Receivers
		header.Header.Timestamp = cmp.Or(header.Header.Timestamp, document.Issued, time.Unix(0, 0))
		header.Header = papinet.Compose(header.Header, papinet.Interpret(header))
		it.takeHeader(header)
	}
	switch {
	case len(it.Senders) == 0:
		return nil, &Fault{fmt.Errorf("the %s names no sender; give it a SenderParty with a PartyIdentifier, or send it in an ebMS envelope", document.Type)}
	case len(it.Recipients) == 0:
		return nil, &Fault{fmt.Errorf("the %s names no receiver; give it a ReceiverParty with a PartyIdentifier, or send it in an ebMS envelope", document.Type)}
	}
	it.Choose(nil, nil)
	return []*Item{it}, nil
}

// other reads what is no papiNet document. If that is XML, its sender is told
// more than that an interchange header is missing.
func other(r io.Reader, prefix []byte, l Limits) ([]*Item, error) {
	// An interchange within it would go without its envelope and its attachments.
	if !startOfEDI.Match(prefix) && ebMSHeader.Match(bytes.ReplaceAll(prefix, []byte{0}, nil)) {
		return nil, &Fault{errors.New("it is an ebMS message, in a SOAP envelope; post it to /ebms, or send its payload alone")}
	}
	if !papinet.StartsLikeXML(prefix) {
		return interchanges(r, l)
	}
	prefix = bytes.Clone(prefix) // reading on overwrites it
	items, err := interchanges(r, l)
	if !errors.Is(err, interchange.ErrNoHeader) {
		return items, err
	}
	// The rest of a file that is still being written may show it to be papiNet.
	if cut := wellFormed(bytes.NewReader(prefix), "", l); len(prefix) < prefixSize && errors.Is(cut, io.ErrUnexpectedEOF) {
		return nil, &Fault{cut}
	}
	if _, why := papinet.ReadDocument(bytes.NewReader(prefix), "", l.xml()); errors.Is(why, papinet.ErrNotDocument) {
		err = fmt.Errorf("it is XML, but %v; %w", why, err) //nolint:errorlint // callers go by the scanner's verdict
	}
	return nil, err
}

func interchanges(r io.Reader, l Limits) ([]*Item, error) {
	envelopes, err := interchange.ScanAll(r, l.Limits)
	if err != nil {
		return nil, err
	}
	items := make([]*Item, len(envelopes))
	for i, e := range envelopes {
		items[i] = &Item{Envelope: e, Senders: []interchange.Party{e.Sender}, Recipients: []interchange.Party{e.Recipient}}
	}
	return items, nil
}

func itemOf(d *papinet.Document, size int64) *Item {
	e := &interchange.Envelope{Syntax: mapping.PapiNet, ControlReference: d.Number, Messages: 1, Test: d.Test, Prepared: d.Issued, Length: size}
	if d.Type != "" {
		e.MessageTypes = []string{d.Type}
	}
	return &Item{Envelope: e, Senders: Parties(d.Senders), Recipients: Parties(d.Receivers), Notes: d.Warnings}
}

// Parties returns ebMS or papiNet ids as EDI ids: the type is the qualifier.
func Parties(ids []soap.PartyID) []interchange.Party {
	var parties []interchange.Party
	for _, id := range ids {
		parties = append(parties, interchange.Party{ID: id.Value, Qualifier: id.Type})
	}
	return parties
}

// Choose gives the envelope the name of each party that ranks highest, and among
// equals the first. A nil rank takes the first.
func (it *Item) Choose(sender, recipient func(interchange.Party) int) {
	it.Sender, it.Recipient = best(it.Senders, sender), best(it.Recipients, recipient)
}

func best(names []interchange.Party, rank func(interchange.Party) int) (chosen interchange.Party) {
	for i, name := range names {
		if i == 0 || rank != nil && rank(name) > rank(chosen) {
			chosen = name
		}
	}
	return chosen
}

// source counts a file, and keeps the failure of its reader.
type source struct {
	*bufio.Reader
	size    int64
	failure error
}

func newSource(r io.Reader) *source {
	s := new(source)
	s.Reader = bufio.NewReaderSize(readerFunc(func(p []byte) (int, error) {
		if s.failure != nil {
			return 0, s.failure
		}
		n, err := r.Read(p)
		if s.size += int64(n); err != io.EOF { //nolint:errorlint,nolintlint // a wrapped EOF is a failure, not the end
			s.failure = err
		}
		return n, err
	}), prefixSize)
	return s
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// finish reads what follows a document, and tells a fault of it from one of the reader.
func (s *source) finish(err error) error {
	if err == nil {
		_, err = io.Copy(io.Discard, s)
	}
	switch {
	case s.failure != nil:
		return s.failure
	case err != nil:
		return &Fault{err}
	}
	return nil
}
