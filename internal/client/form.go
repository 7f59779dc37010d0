package client

import (
	"bytes"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
)

// Attachment is a file that goes with an interchange as a further body part.
type Attachment struct {
	Name, MediaType string
	Data            []byte
}

// form puts the file last, so that it streams between a head and a tail.
func form(file io.Reader, attachments []Attachment) (body io.Reader, contentType string, err error) {
	var text bytes.Buffer
	w := multipart.NewWriter(&text)
	for _, a := range attachments {
		part, err := w.CreatePart(textproto.MIMEHeader{
			"Content-Disposition": {mime.FormatMediaType("form-data", map[string]string{"name": "attachment", "filename": a.Name})},
			"Content-Type":        {a.MediaType},
		})
		if err == nil {
			_, err = part.Write(a.Data)
		}
		if err != nil {
			return nil, "", err
		}
	}
	if _, err := w.CreateFormFile("file", "the file"); err != nil {
		return nil, "", err
	}
	head := text.Len()
	err = w.Close()
	return io.MultiReader(bytes.NewReader(text.Bytes()[:head]), file, bytes.NewReader(text.Bytes()[head:])), w.FormDataContentType(), err
}
