package inbound

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"math"

	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

func (t *transfer) isEDI() bool {
	return t.envelope.ContentType == mts.ContentEDI && t.envelope.ExtendedContentType == ""
}

func (t *transfer) isInterpersonal() bool {
	kind := t.envelope.ContentType
	return (kind == mts.ContentIPM1984 || kind == mts.ContentIPM1988) && t.envelope.ExtendedContentType == ""
}

func (t *transfer) maxContent() int64 {
	return int64(t.config.Limits.InterchangeSize) + pedi.MaxHeldSize
}

func (t *transfer) read(ctx context.Context, content io.Reader) error {
	whole := sha256.New()
	bounded := &io.LimitedReader{R: content, N: t.maxContent()}
	if t.mta.IsMailbox() {
		bounded.N = math.MaxInt64 // the link has its own limit, and this will be the only copy
	}
	kept := io.TeeReader(bounded, io.MultiWriter(&t.content, whole))
	notification, err := t.decode(kept)
	switch {
	case bounded.N == 0:
		// The rest is read and dropped: a refused transfer would only be sent again.
		t.heading, notification, t.fault = nil, nil, mts.DiagnosticContentTooLong
	case errors.Is(err, pedi.ErrMalformed), errors.Is(err, ipm.ErrMalformed):
		t.log.Warn("a message from X.400 cannot be read", "mta", t.mta.Name, "message", t.envelope.ID.String(), "error", err)
		t.fault = mts.DiagnosticContentSyntaxError
	case err != nil:
		return err
	}
	rest := io.TeeReader(content, whole)
	if t.mta.IsMailbox() {
		rest = kept
	}
	if _, err := io.Copy(io.Discard, rest); err != nil {
		return err
	}
	if t.digest = hex.EncodeToString(whole.Sum(nil)); notification == nil {
		return nil
	}
	return t.notification(ctx, t.mta.Name, notification, &carried{t.envelope, t.signedContent()})
}

// decode keeps a message in t, and returns a notification.
func (t *transfer) decode(content io.Reader) (*pedi.EDIN, error) {
	switch {
	case t.isInterpersonal():
		return t.decodeLetter(content)
	case !t.isEDI():
		return nil, nil
	}
	payload := sha256.New()
	object, err := pedi.Decode(content, io.MultiWriter(&t.payload, payload))
	if edim, ok := object.(*pedi.EDIM); ok && err == nil {
		t.edim, t.heading, t.payloadDigest = edim, &edim.Heading, hex.EncodeToString(payload.Sum(nil))
	}
	notification, _ := object.(*pedi.EDIN)
	return notification, err
}

func (t *transfer) signedContent() secure.Content {
	return secure.Content{Size: t.content.size, Open: func() (io.ReadCloser, error) { return io.NopCloser(t.content.reader()), nil }}
}
