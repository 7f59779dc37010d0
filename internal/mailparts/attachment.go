package mailparts

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"io"
	"mime"
	"regexp"
	"slices"
	"strings"

	"example.com/edibridge/internal/unpack"
	"example.com/edibridge/mapping"
	"example.com/edibridge/papinet"
)

// What mail programs add of their own: signatures, keys, visiting cards, and the
// pieces of a covering text that Exchange makes files of.
var (
	trimmingType = regexp.MustCompile(`/(x-)?(pkcs7-signature|pgp-signature|pgp-keys|vcard|ms-tnef|vnd\.ms-tnef|applefile)$`)
	trimmingName = regexp.MustCompile(`(?i)^(.*\.(p7s|vcf)|signature\.asc|winmail\.dat|ATT\d{5}\.(txt|html?))$`)
)

// attach keeps a file that holds no interchange, if its sender meant to attach it.
func (w *walker) attach(f file) {
	isText := f.mediaType == "" || strings.HasPrefix(f.mediaType, "text/") || strings.HasPrefix(f.mediaType, "multipart/")
	switch {
	case len(bytes.TrimSpace(f.data)) == 0, trimmingType.MatchString(f.mediaType), trimmingName.MatchString(f.fileName):
	case isText && f.fileName == "" && f.disposition != "attachment": // the covering text
	case isImage(f.mediaType) && f.disposition == "inline" && f.contentID != "": // a logo
	default:
		guessed, _, _ := strings.Cut(mime.TypeByExtension(f.extension()), ";")
		w.attached = append(w.attached, incoming(f.fileName, cmp.Or(f.contentType, guessed), f.contentID, f.data))
	}
}

func isImage(mediaType string) bool { return strings.HasPrefix(mediaType, "image/") }

// packed searches an archive. One without an interchange is attached as it came,
// in place of its files.
func (w *walker) packed(f file, open func(file) error) error {
	found, attached := len(w.found), len(w.attached)
	err := open(f)
	if len(w.found) == found {
		w.attached = w.attached[:attached]
		w.attach(f)
	}
	return err
}

// dropPictures forgets the pictures of an HTML text, which are the images from a place on.
func (w *walker) dropPictures(from int) {
	kept := slices.DeleteFunc(w.attached[from:], func(a mapping.Attachment) bool { return isImage(a.MediaType) })
	w.attached = w.attached[:from+len(kept)]
}

// attachments returns each once, though alternatives and forwarded mails repeat them.
func (w *walker) attachments() []mapping.Attachment {
	type identity struct {
		name   string
		digest [sha256.Size]byte
	}
	seen := map[identity]bool{}
	return slices.DeleteFunc(w.attached, func(a mapping.Attachment) bool {
		id := identity{a.Name, sha256.Sum256(a.Data)}
		known := seen[id]
		seen[id] = true
		return known
	})
}

// AsAttachment judges a part of a message whose containers are not searched, as
// in AS2. It is no attachment if it is labelled as EDI or, gzipped or not, holds a
// papiNet document or an interchange, even a damaged one.
func AsAttachment(name, contentType string, data []byte) (a mapping.Attachment, isAttachment bool) {
	mediaType, _ := splitType(contentType)
	f := file{fileName: name, mediaType: mediaType, data: data}
	if f.labelledEDI() {
		return a, false
	}
	if kindOf(f) == kindGzip {
		// Its start tells, and a fault in it is for whoever opens it.
		start, _ := io.ReadAll(io.LimitReader(unpack.Reader(bytes.NewReader(data)), max(maxNote, papinet.PrefixSize)))
		f = file{data: start}
	}
	if k := kindOf(f); k == kindInterchange || k == kindPapiNet || k == kindText && holdsInterchange(f.data) {
		return a, false
	}
	return incoming(name, contentType, "", data), true
}
