package nats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/textproto"
	"strings"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/bus"
)

const (
	objectHeader     = "Edi-Object"
	attachmentHeader = "Edi-Attachment"
)

var repeatable = []string{attachmentHeader, headerFor("obsoletes"), headerFor("related")}

// headerFor turns defer_until into Edi-Defer-Until.
func headerFor(option string) string {
	return textproto.CanonicalMIMEHeaderKey(headerPrefix + strings.ReplaceAll(option, "_", "-"))
}

func sendHeaders() []string {
	headers := []string{waitHeader, objectHeader, attachmentHeader}
	for _, option := range inbound.OptionNames() {
		headers = append(headers, headerFor(option))
	}
	return headers
}

// send is MessageSend (T.330 §10.2.1).
func (c *call) send() (err error) {
	defer func() { c.intake.CountRejection(ledger.ViaNATS, err) }()
	options, err := c.options()
	if err != nil {
		return err
	}
	file, err := c.file()
	if err != nil {
		return err
	}
	batch, err := c.intake.Begin(c.ctx, c.partner, ledger.ViaNATS)
	if err != nil {
		return err
	}
	defer batch.Close()
	for _, name := range c.headers[attachmentHeader] {
		if err := c.attach(batch, &options, name); err != nil {
			return err
		}
	}
	if err := batch.SetOptions(options); err != nil {
		return err
	}
	if err := batch.Add(file); err != nil {
		return err
	}
	records, err := batch.Store(c.ctx)
	if err == nil {
		c.answer(records, asList)
	}
	return err
}

func (c *call) options() (o inbound.Options, err error) {
	for _, option := range inbound.OptionNames() {
		for _, text := range c.headers[headerFor(option)] {
			if err := o.Set(option, text); err != nil {
				return o, err
			}
		}
	}
	return o, nil
}

func (c *call) file() (io.Reader, error) {
	name, hasPayload := c.headers.Get(objectHeader), len(bytes.TrimSpace(c.Data())) > 0
	switch {
	case (name != "") == hasPayload:
		return nil, reply.Problemf(http.StatusBadRequest, "give the file either as the payload, or as an object of the bucket uploads, named in %s", objectHeader)
	case hasPayload:
		return bytes.NewReader(c.Data()), nil
	}
	upload, err := c.upload(name)
	if limit := c.intake.Config().Limits.FileSize; err == nil && upload.Size > uint64(limit) {
		err = reply.Problemf(http.StatusRequestEntityTooLarge, "the object is larger than %s, the limit (limits.file_size)", limit)
	}
	return upload, err
}

func (c *call) upload(name string) (*bus.Upload, error) {
	upload, err := c.account.Upload(c.ctx, name)
	if errors.Is(err, bus.ErrNoUpload) {
		return nil, reply.Problemf(http.StatusNotFound, "%.100q: %v; an object lasts for %.0f minutes", name, err, bus.UploadAge.Minutes())
	}
	return upload, err
}

func (c *call) attach(batch *inbound.Batch, options *inbound.Options, name string) error {
	upload, err := c.upload(name)
	if err != nil {
		return err
	}
	header := http.Header{}
	for key := range upload.Headers {
		header.Set(key, upload.Headers.Get(key))
	}
	label := mapping.Attachment{Name: name, MediaType: cmp.Or(header.Get("Content-Type"), ledger.Octets), ContentID: strings.Trim(header.Get("Content-Id"), "<>")}
	if err := batch.ReadAttachment(options, label, upload); err != nil {
		return fmt.Errorf("the attachment %.100q: %w", name, err)
	}
	return nil
}
