package scan

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime"
	"regexp"
	"strings"

	"example.com/edibridge/internal/safexml"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

var startOfEDI = regexp.MustCompile(`^\x{FEFF}?\s*(UNA[^\w\s]|UNB[+\x1d]|ISA[^\w\s]\d\d|STX=)`)

// IsBusiness reports whether a part of an ebMS message is an interchange or a
// papiNet document, and so no mere attachment.
func IsBusiness(part soap.Part) bool {
	prefix := part.Data[:min(len(part.Data), prefixSize)]
	return isEDI(part.ContentType, prefix) || papinet.IsDocument(prefix)
}

func isEDI(contentType string, prefix []byte) bool {
	mediaType, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	mediaType = strings.TrimSpace(mediaType)
	return mediaType == "application/edifact" || mediaType == "application/edi-x12" || startOfEDI.Match(prefix)
}

// Payload reads the payload of an ebMS message, which open gives from its start
// each time. What is no interchange is carried whatever it holds, unless it is
// XML past a limit.
func Payload(open func() io.Reader, size int64, contentType string, header *soap.Message, l Limits) (*Item, error) {
	prefix, err := io.ReadAll(io.LimitReader(open(), prefixSize))
	if err != nil {
		return nil, err
	}
	if !papinet.StartsLikeXML(prefix) {
		items, err := interchanges(open(), l)
		// Other text may quote an interchange, and is then not to be cut down to that.
		isInterchange := isEDI(contentType, prefix) || err == nil && items[0].Offset <= int64(len("\uFEFF"))
		switch {
		case isInterchange && len(items) > 1:
			return nil, &Fault{fmt.Errorf("the payload holds %d interchanges, and an envelope may hold one", len(items))}
		case isInterchange && err == nil:
			if items[0].Header = header; papinet.Interpret(header).Test && !items[0].Test {
				items[0].Notes = []string{"the ebMS header says Test and the interchange does not; X.400 is told what the interchange says"}
			}
			return items[0], nil
		case err != nil && (isInterchange || !IsVerdict(err)):
			return nil, err
		}
	}
	if l.Size > 0 && size > l.Size {
		return nil, &Fault{fmt.Errorf("%w: the payload is larger than %d bytes", safexml.ErrLimit, l.Size)}
	}
	document, err := readLeniently(open(), prefix, contentType, l)
	if err != nil {
		return nil, err
	}
	it := itemOf(document, size)
	it.takeHeader(header)
	it.Choose(nil, nil)
	return it, nil
}

// readLeniently makes a warning of every fault but a passed limit.
func readLeniently(r io.Reader, prefix []byte, contentType string, l Limits) (*papinet.Document, error) {
	const foreign = "the payload is neither a papiNet document nor an EDI interchange; it is carried as it is"
	if !papinet.StartsLikeXML(prefix) {
		return &papinet.Document{Warnings: []string{foreign}}, nil
	}
	_, parameters, _ := mime.ParseMediaType(contentType)
	source, document := newSource(r), &papinet.Document{Warnings: []string{foreign}}
	var err error
	if papinet.IsDocument(prefix) {
		document, err = papinet.ReadDocument(source, parameters["charset"], l.xml())
		document = cmp.Or(document, new(papinet.Document))
		// The ebMS header names the parties, so what the document lacks of them is no matter.
		document.Warnings = nil
	} else {
		err = wellFormed(source, parameters["charset"], l)
	}
	switch {
	case source.failure != nil, errors.Is(err, safexml.ErrLimit):
		return nil, source.finish(err)
	case err != nil:
		document.Warnings = append(document.Warnings, fmt.Sprintf("the payload is not well-formed, and is carried as it is: %v", err))
	}
	return document, nil
}

func wellFormed(r io.Reader, charset string, l Limits) (err error) {
	decoder := safexml.NewDecoder(r, charset, safexml.Limits(l.xml()))
	for decoder.AllowDoctype = true; err == nil; {
		_, err = decoder.Token()
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a fault
		return nil
	}
	return err
}

// takeHeader lets an ebMS header overrule the document.
func (it *Item) takeHeader(m *soap.Message) {
	h, reading := &m.Header, papinet.Interpret(m)
	it.Header, it.Senders, it.Recipients = m, Parties(h.From.IDs), Parties(h.To.IDs)
	it.ControlReference = cmp.Or(it.ControlReference, h.MessageID)
	it.Test, it.AgreementID, it.AckRequested = reading.Test, h.CPAID, len(m.AckRequested) > 0
	if !h.Timestamp.IsZero() {
		it.Prepared = h.Timestamp.UTC()
	}
	if len(it.MessageTypes) == 0 && reading.DocumentType != "" {
		it.MessageTypes = []string{reading.DocumentType}
	}
}

// Bytes returns a function that opens data, for [Payload].
func Bytes(data []byte) func() io.Reader { return func() io.Reader { return bytes.NewReader(data) } }
