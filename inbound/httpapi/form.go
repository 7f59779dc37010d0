package httpapi

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"slices"
	"strings"

	"example.com/edibridge/inbound"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
)

const (
	attachmentField = "attachment"
	// maxOptionField is past what any option takes, so that the option refuses a longer text.
	maxOptionField = 4 << 10
)

// addForm takes a form's attachments and options, in any order with its other
// files and each text field that holds an interchange.
func addForm(batch *inbound.Batch, options inbound.Options, form *multipart.Reader) error {
	amended := false
	for {
		part, err := form.NextPart()
		switch {
		case err == io.EOF && amended: //nolint:errorlint // a form that is cut short gives a wrapped EOF
			return batch.SetOptions(options)
		case err == io.EOF: //nolint:errorlint // as above
			return nil
		case err != nil:
			return fmt.Errorf("%w: the form cannot be read: %w", inbound.ErrUnreadable, err)
		case part.FormName() == attachmentField:
			amended, err = true, batch.ReadAttachment(&options, labelOf(part), part)
		case part.FileName() == "" && slices.Contains(inbound.OptionNames(), part.FormName()):
			amended, err = true, setOption(&options, part)
		default:
			if err = batch.Add(part); part.FileName() == "" && errors.Is(err, interchange.ErrNoHeader) {
				err = nil
			}
		}
		if err != nil {
			return fmt.Errorf("%q: %w", cmp.Or(part.FileName(), part.FormName()), err)
		}
	}
}

func labelOf(part *multipart.Part) mapping.Attachment {
	return mapping.Attachment{
		Name: part.FileName(), MediaType: cmp.Or(part.Header.Get("Content-Type"), ledger.Octets),
		ContentID: strings.Trim(part.Header.Get("Content-Id"), "<> "),
	}
}

func setOption(options *inbound.Options, field *multipart.Part) error {
	text, err := io.ReadAll(io.LimitReader(field, maxOptionField))
	if err != nil {
		return fmt.Errorf("%w: %w", inbound.ErrUnreadable, err)
	}
	if len(text) == 0 {
		return nil
	}
	return options.Set(field.FormName(), string(text))
}
