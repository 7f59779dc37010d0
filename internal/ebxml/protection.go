package ebxml

import (
	"cmp"
	"fmt"
	"mime"
	"strings"

	"example.com/edibridge/soap"
	"example.com/edibridge/transport/smime"
)

// maxInflated bounds what one message unpacks to. The profile has no compression
// in S/MIME, so this need only let an ordinary document pass.
const maxInflated = 8 << 20

func isProtected(contentType string) bool {
	mediaType, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	switch strings.TrimSpace(mediaType) {
	case "multipart/signed", "application/pkcs7-mime", "application/x-pkcs7-mime":
		return true
	}
	return false
}

// Unwrap removes S/MIME from around a whole message, if it has any.
func (w Wire) Unwrap(options smime.OpenOptions) (Wire, smime.Protection, error) {
	if !isProtected(w.ContentType) {
		return w, smime.Protection{}, nil
	}
	options.RequireSigned, options.RequireEncrypted, options.MaxSize = false, false, maxInflated
	opened, err := smime.Open(w.entity(), options)
	if err != nil {
		return w, smime.Protection{}, err
	}
	body, err := opened.Content.Decoded()
	return Wire{opened.Content.Header().Get("Content-Type"), body}, opened.Protection, err
}

// Sign puts an S/MIME signature around a whole message.
func (w Wire) Sign(options smime.SealOptions) (Wire, error) {
	sealed, err := smime.Seal(w.entity(), smime.SealOptions{Signer: options.Signer, Digest: options.Digest, PSS: options.PSS})
	if err != nil {
		return w, fmt.Errorf("sign the message: %w", err)
	}
	return Wire{sealed.Message.Header().Get("Content-Type"), sealed.Message.Body()}, nil
}

// PartError is a failure to open one part.
type PartError struct {
	ContentID string
	Cause     error
}

func (e *PartError) Error() string { return fmt.Sprintf("the part %.200q: %v", e.ContentID, e.Cause) }
func (e *PartError) Unwrap() error { return e.Cause }

// OpenParts removes the S/MIME from each part. outer is what protected the whole
// message. A protected part that holds several files gives each.
func OpenParts(parts []soap.Part, options smime.OpenOptions, outer smime.Protection) (files []soap.Part, signed bool, err error) {
	options.RequireSigned = options.RequireSigned && !outer.Signed
	options.RequireEncrypted = options.RequireEncrypted && !outer.Encrypted
	options.MaxSize, signed = maxInflated/int64(max(1, len(parts))), outer.Signed
	for _, part := range parts {
		if !isProtected(part.ContentType) && !options.RequireSigned && !options.RequireEncrypted {
			files = append(files, part)
			continue
		}
		opened, err := smime.Open(Wire{part.ContentType, part.Data}.entity(), options)
		if err == nil {
			files, err = appendLeaves(files, part, opened.Content)
		}
		if err != nil {
			return nil, false, &PartError{part.ContentID, err}
		}
		signed = signed || opened.Signed
	}
	return files, signed, nil
}

func appendLeaves(files []soap.Part, outer soap.Part, content *smime.Entity) ([]soap.Part, error) {
	leaves, err := content.Leaves()
	for i, leaf := range leaves {
		file := soap.Part{ContentID: outer.ContentID, ContentType: leaf.Header().Get("Content-Type"), Filename: leaf.Filename()}
		if i > 0 {
			file.ContentID = cmp.Or(strings.Trim(leaf.Header().Get("Content-ID"), "<> "), fmt.Sprint(i, ".", outer.ContentID))
		}
		if file.Data, err = leaf.Decoded(); err != nil {
			break
		}
		files = append(files, file)
	}
	return files, err
}

// SealPart signs and encrypts a part, as far as options ask for that.
func SealPart(part soap.Part, options smime.SealOptions) (soap.Part, error) {
	if options.Signer == nil && options.Recipient == nil {
		return part, nil
	}
	// The label may come from X.400.
	if _, _, err := mime.ParseMediaType(part.ContentType); err != nil {
		part.ContentType = "application/octet-stream"
	}
	sealed, err := smime.Seal(smime.NewPart(part.ContentType, part.Filename, part.Data, options.Encoding), options)
	if err != nil {
		return part, fmt.Errorf("protect the part %q: %w", part.ContentID, err)
	}
	data, err := sealed.Message.Decoded()
	return soap.Part{ContentID: part.ContentID, ContentType: sealed.Message.Header().Get("Content-Type"), Data: data}, err
}
