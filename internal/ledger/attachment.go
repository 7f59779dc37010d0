package ledger

import (
	"context"
	"fmt"

	"example.com/edibridge/mapping"
)

// Attachment describes a file that travels with an interchange.
type Attachment struct {
	ContentID string `json:"content_id,omitempty"`
	Name      string `json:"name,omitempty"`
	MediaType string `json:"media_type"`
	Size      int64  `json:"size"`
}

// DocAttachment names the bytes of a record's attachment. The first is number 1.
func DocAttachment(number int) DocumentName { return DocumentName(fmt.Sprint("attachment-", number)) }

// Attach adds files to a draft. They play no part in the duplicate check: a PDF that
// is made anew for a second try, or a mail's signature image, would double the payload.
func (d *Draft) Attach(files []mapping.Attachment) {
	for _, f := range files {
		d.Arrival.Attachments = append(d.Arrival.Attachments, Attachment{f.ContentID, f.Name, f.MediaType, int64(len(f.Data))})
		d.Documents = append(d.Documents, Bytes(DocAttachment(len(d.Arrival.Attachments)), f.Data))
	}
}

// Distinguish makes a draft the duplicate only of one with the same values. They
// are what its payload does not hold, and yet makes it another consignment.
func (d *Draft) Distinguish(values ...string) {
	d.Terms.Distinction = NewKey(string(d.Terms.Distinction), values...)
}

// Attachments returns a record's attachments whole. They were held whole on arrival.
func (l *Ledger) Attachments(ctx context.Context, r *Record) ([]mapping.Attachment, error) {
	var files []mapping.Attachment
	for i, a := range r.Attachments {
		data, err := l.Read(ctx, r, DocAttachment(i+1))
		if err != nil {
			return nil, err
		}
		files = append(files, mapping.Attachment{ContentID: a.ContentID, MediaType: a.MediaType, Name: a.Name, Data: data})
	}
	return files, nil
}
