package ipm

import (
	"encoding/base64"
	"mime"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"example.com/edibridge/internal/ber"
)

// File describes the file in a file transfer body part. Each field takes any
// text, and is read back unchanged.
//
// X.420 has no place for a media type or for a name in Unicode. These go as
// MIME header fields into the rfc-822-field extension (RFC 2156 §5.1.2), and the
// pathname is the nearest name in ASCII.
type File struct {
	// Name is the sender's text: make it safe before it is used as a path.
	Name      string `json:"name,omitzero"`
	MediaType string `json:"media_type,omitzero"` // with its parameters
	ContentID string `json:"content_id,omitzero"` // without angle brackets
}

const (
	unstructuredBinary OID = "1.0.8571.5.3"              // FTAM-3, the default contents-type
	unknownAttachment  OID = "2.16.840.1.113694.2.2.1.1" // the EMA's application reference for any file
	rfc822FieldList    OID = "1.3.6.1.7.1.3.2"           // RFC 2156 Appendix D
)

// The fields of FileTransferParameters and FileAttributes that are used.
var (
	tagEnvironment        = ber.Context(2)
	tagCompression        = ber.Context(3)
	tagFileAttributes     = ber.Context(4)
	tagFileExtensions     = ber.Context(5)
	tagIncompletePathname = ber.Context(0)
	tagCompletePathname   = ber.Context(23)
	tagObjectSize         = ber.Context(13)
)

func (f File) encode(size int64) *ber.Node {
	fields := f.mimeFields()
	list := ber.List(ber.TagSequence, fields, func(field string) *ber.Node { return ber.String(ber.TagIA5String, field) })
	return ber.Constructed(ber.TagSequence,
		ber.Constructed(tagEnvironment, ber.Explicit(ber.Context(0), ber.ObjectID(ber.Context(0), unknownAttachment))),
		ber.Constructed(tagFileAttributes,
			ber.If(f.Name != "", ber.Constructed(tagIncompletePathname, ber.String(ber.TagGraphicString, asciiName(f.Name)))),
			ber.Explicit(tagObjectSize, ber.Int(ber.Context(1), size)),
		),
		ber.If(len(fields) > 0, ber.Constructed(tagFileExtensions, encodeInstance(ber.TagSequence, rfc822FieldList, list))),
	)
}

func (f File) mimeFields() (fields []string) {
	if f.MediaType != "" {
		fields = append(fields, "Content-Type: "+fieldValue(f.MediaType))
	}
	if f.ContentID != "" {
		fields = append(fields, "Content-ID: "+fieldValue("<"+f.ContentID+">"))
	}
	if f.Name != asciiName(f.Name) {
		fields = append(fields, "Content-Disposition: "+mime.FormatMediaType("attachment", map[string]string{"filename": f.Name}))
	}
	return fields
}

func beyondASCII(r rune) bool { return r < ' ' || r > '~' }

// fieldValue returns text as it is if it would be read back so, and otherwise
// as an encoded word of RFC 2047.
func fieldValue(text string) string {
	if !strings.ContainsFunc(text, beyondASCII) && !strings.Contains(text, "=?") && text == strings.TrimSpace(text) {
		return text
	}
	return "=?utf-8?b?" + base64.StdEncoding.EncodeToString([]byte(text)) + "?="
}

// asciiName drops accents, and puts "_" for any other character beyond ASCII.
func asciiName(name string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r):
			return -1
		case beyondASCII(r):
			return '_'
		}
		return r
	}, norm.NFD.String(name))
}

func isCompressed(parameters []byte) bool {
	_, compressed := ber.Decode(parameters, "").Set().Optional(tagCompression, "compression")
	return compressed
}

func decodeFile(v ber.Value) File {
	var f File
	in := v.Set()
	if attributes, ok := in.Optional(tagFileAttributes, "file-attributes"); ok {
		if path, ok := attributes.Set().Choice("pathname", tagIncompletePathname, tagCompletePathname); ok {
			for element := range path.Elements() {
				f.Name = graphicText(element.Octets()) // the folders come first
			}
		}
	}
	if extensions, ok := in.Optional(tagFileExtensions, "extensions"); ok {
		for extension := range extensions.Elements() {
			if x := extension.Sequence(); x.Required(ber.TagOID, "type").OID() == rfc822FieldList {
				for field := range x.Required(ber.TagSequence, "value").Elements() {
					f.readField(field.Text())
				}
			}
		}
	}
	return f
}

func (f *File) readField(field string) {
	name, raw, _ := strings.Cut(field, ":")
	value, err := new(mime.WordDecoder).DecodeHeader(strings.TrimSpace(raw))
	if err != nil {
		value = strings.TrimSpace(raw)
	}
	switch strings.ToLower(name) {
	case "content-type":
		f.MediaType = value
	case "content-id":
		f.ContentID = strings.TrimSuffix(strings.TrimPrefix(value, "<"), ">")
	case "content-disposition":
		if _, parameters, err := mime.ParseMediaType(raw); err == nil && parameters["filename"] != "" {
			f.Name = parameters["filename"]
		}
	}
}

var escapeSequence = regexp.MustCompile("\x1b[ -/]*[0-~]") // ISO 2022

// graphicText reads a GraphicString as UTF-8 if it can be, and otherwise as Latin-1.
func graphicText(octets []byte) string {
	if !utf8.Valid(octets) {
		octets, _ = charmap.ISO8859_1.NewDecoder().Bytes(octets) // every octet has a character
	}
	return string(escapeSequence.ReplaceAll(octets, nil))
}
