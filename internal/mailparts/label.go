package mailparts

import (
	"cmp"
	"fmt"
	"mime"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
)

// AttachmentSuffix ends a file name that must not pass for an interchange's.
const AttachmentSuffix = ".attachment"

const (
	octetStream = "application/octet-stream"
	// maxName leaves room for the suffix in the 64 characters that mail keeps.
	maxName      = 50
	maxContentID = 250
)

var (
	// ownExtensions are those of the gateway's files, beside ediExtensions.
	ownExtensions = []string{".tra", ".xml", ".dat"}
	charsetName   = regexp.MustCompile(`^[\w.:+-]{1,40}$`)
	notPortable   = regexp.MustCompile(`[^\w.-]`)
)

// Outgoing returns a stranger's attachment with labels that are plain text in a
// header or a path, and that do not make it out to be an interchange. Only an
// interchange has had its sender checked.
func Outgoing(a mapping.Attachment) mapping.Attachment {
	a.Name, a.MediaType, a.ContentID = safeName(a.Name), safeType(a.MediaType), safeContentID(a.ContentID)
	if extension := strings.ToLower(path.Ext(a.Name)); slices.Contains(ediExtensions, extension) || slices.Contains(ownExtensions, extension) {
		a.Name += AttachmentSuffix
	}
	return a
}

// NumberedName returns a file name in ASCII that no other attachment has. The
// name is one that [Outgoing] gave.
func NumberedName(parcel string, number int, name string) string {
	return strings.TrimSuffix(fmt.Sprintf("%s-%d-%s", parcel, number, notPortable.ReplaceAllString(name, "_")), "-")
}

// ContentType returns the label of a record's payload or acknowledgement. Only a
// papiNet payload keeps the one that it came with: EDI has those of RFC 1767.
func ContentType(r *ledger.Record) string {
	if r.Syntax != mapping.PapiNet || r.MediaType == "" {
		return ledger.FormatOf(r.Syntax).MediaType
	}
	return safeType(r.MediaType)
}

// safeType returns a media type with no parameter but its character set. One that
// a reader would take for EDI, or would open as more MIME, becomes plain octets.
func safeType(contentType string) string {
	mediaType, charset := splitType(contentType)
	if slices.Contains(ediTypes, mediaType) || strings.HasPrefix(mediaType, "multipart/") ||
		strings.HasPrefix(mediaType, "message/") || strings.Contains(mediaType, "pkcs7-") {
		return octetStream
	}
	return joinType(mediaType, charset)
}

// incoming bounds the labels of a partner's attachment, which its record holds.
func incoming(name, contentType, contentID string, data []byte) mapping.Attachment {
	return mapping.Attachment{
		Name: shorten(baseName(name)), MediaType: joinType(splitType(contentType)),
		ContentID: safeContentID(strings.Trim(contentID, "<> \t")), Data: data,
	}
}

func splitType(contentType string) (mediaType, charset string) {
	mediaType = cmp.Or(strings.ToLower(typeName.FindString(strings.TrimSpace(contentType))), octetStream)
	return mediaType, charsetName.FindString(param(contentType, "charset"))
}

func joinType(mediaType, charset string) string {
	if charset == "" {
		return mediaType
	}
	return mime.FormatMediaType(mediaType, map[string]string{"charset": charset})
}

func baseName(name string) string { return name[strings.LastIndexAny(name, `/\`)+1:] }

// safeName keeps the end of a long name, which has the extension.
func safeName(name string) string {
	runes := []rune(baseName(name))
	runes = runes[max(0, len(runes)-maxName):]
	for i, r := range runes {
		if !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && !strings.ContainsRune(" .-+,()", r) {
			runes[i] = '_'
		}
	}
	// Windows drops dots and blanks at the end, which would uncover an extension.
	return strings.TrimLeft(strings.TrimRight(string(runes), ". "), ".- ")
}

// safeContentID leaves out an id that cannot stand in angle brackets. A changed
// one would match no reference to it.
func safeContentID(id string) string {
	unfit := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`<>"\`, r) }
	if len(id) > maxContentID || strings.ContainsFunc(id, unfit) || strings.Contains(id, "=?") {
		return ""
	}
	return id
}
