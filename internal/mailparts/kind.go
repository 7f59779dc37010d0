package mailparts

import (
	"bytes"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/edibridge/papinet"
)

// A kind says how a file is opened.
type kind int

const (
	kindText kind = iota
	kindInterchange
	kindPapiNet
	kindMail
	kindGzip
	kindZip
	kindTar
	kindOtherArchive
	kindProtected
	kindPGP
	kindFragment
	kindWinmail
	kindOutlookItem
	kindHTML
	kindOpaque // cannot hold an interchange that is meant to be sent
)

var (
	// The first three are RFC 1767's.
	ediTypes = []string{
		"application/edifact", "application/edi-x12", "application/edi-consent", "application/edi",
		"application/x-edi", "application/x-edifact", "application/x-edi-x12", "application/x12", "text/edi", "text/x-edi",
	}
	ediExtensions = []string{".edi", ".x12", ".edifact", ".edx", ".tradacoms"}

	packings = []struct {
		magic string
		kind  kind
	}{
		{"\x1f\x8b", kindGzip}, {"PK\x03\x04", kindZip}, {"PK\x05\x06", kindZip}, {"PK\x07\x08", kindZip},
		{"7z\xbc\xaf\x27\x1c", kindOtherArchive}, {"Rar!\x1a\x07", kindOtherArchive}, {"\xfd7zXZ\x00", kindOtherArchive},
		{"\x28\xb5\x2f\xfd", kindOtherArchive}, {"\x1f\x9d", kindOtherArchive}, {"MSCF\x00\x00\x00\x00", kindOtherArchive},
		{"\x04\x22\x4d\x18", kindOtherArchive}, {"LZIP\x01", kindOtherArchive},
		{"\x78\x9f\x3e\x22", kindWinmail},
		{"\x00\x05\x16\x07", kindOpaque}, // a Mac's resource fork, which bears its file's name
	}
	documents = []string{"%PDF", "\x89PNG", "\xff\xd8\xff", "GIF8", `{\rtf`, "\xd0\xcf\x11\xe0"}

	bzip2Start = regexp.MustCompile(`^BZh[1-9]1AY&SY`)
	markup     = regexp.MustCompile(`(?i)</?(html|body|div|span|pre|p|br)[\s/>]|&(amp|nbsp|lt|gt|#\d+);`)
	htmlStart  = regexp.MustCompile(`(?i)^\s*<(!doctype html|html)`)
	mailField  = regexp.MustCompile(`(?im)^(mime-version|content-transfer-encoding):`)
)

func (f file) extension() string { return strings.ToLower(path.Ext(f.fileName)) }

func (f file) labelledEDI() bool {
	return slices.Contains(ediTypes, f.mediaType) || slices.Contains(ediExtensions, f.extension())
}

func (f file) isHTML() bool {
	return strings.HasSuffix(f.mediaType, "html") || f.mediaType == "text/enriched" ||
		htmlStart.Match(f.data[:min(len(f.data), 100)])
}

func isMail(mediaType string) bool {
	return mediaType == "message/rfc822" || mediaType == "message/global"
}

func kindOf(f file) kind {
	for _, p := range packings {
		if bytes.HasPrefix(f.data, []byte(p.magic)) {
			return p.kind
		}
	}
	switch {
	case len(f.data) >= 512 && string(f.data[257:262]) == "ustar":
		return kindTar
	case bzip2Start.Match(f.data[:min(len(f.data), 10)]):
		return kindOtherArchive
	case bytes.HasPrefix(skipPadding(f.data), []byte("-----BEGIN PGP MESSAGE-----")):
		return kindPGP
	case f.mediaType == "application/applefile":
		return kindOpaque
	case f.mediaType == "message/partial", f.mediaType == "message/external-body":
		return kindFragment
	case isMail(f.mediaType):
		return kindMail
	case papinet.IsDocument(f.data):
		return kindPapiNet
	case f.labelledEDI():
		return kindInterchange
	case f.isHTML() && (!startsInterchange(f.data) || markup.Match(f.data)):
		return kindHTML
	case startsInterchange(f.data):
		return kindInterchange
	}
	return kindByLabel(f)
}

func kindByLabel(f file) kind {
	extension := f.extension()
	switch {
	case extension == ".eml", f.fileName != "" && looksLikeMail(f.data):
		return kindMail
	case strings.HasSuffix(f.mediaType, "ms-tnef"), strings.EqualFold(f.fileName, "winmail.dat"):
		return kindWinmail
	case f.mediaType == "application/vnd.ms-outlook", extension == ".msg" && bytes.HasPrefix(f.data, []byte("\xd0\xcf")):
		return kindOutlookItem
	case strings.HasSuffix(f.mediaType, "pkcs7-mime"), extension == ".p7m", extension == ".p7z":
		return kindProtected
	case extension == ".pgp", extension == ".gpg":
		return kindPGP
	case extension == ".zip":
		return kindZip // damaged, or with a program before it
	case extension == ".gz":
		return kindGzip
	case slices.ContainsFunc(documents, func(magic string) bool { return bytes.HasPrefix(f.data, []byte(magic)) }):
		return kindOpaque
	}
	return kindText
}

func looksLikeMail(data []byte) bool {
	fields, _, err := splitHeader(data)
	return err == nil && mailField.Match(fields)
}
