package smime

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/edibridge/transport/internal/cms"
)

// DefaultMaxSize is the limit on inflated content where none is set.
const DefaultMaxSize = 64 << 20

// maxLayers allows triple wrapping with compression on both sides of a signature.
const maxLayers = 6

// OpenOptions says whom to trust and what to demand.
type OpenOptions struct {
	Keys    []Identity          // ours; the message picks one
	Signers []*x509.Certificate // those that may have signed
	Now     time.Time           // when a signer must be valid; zero is the present
	MaxSize int64               // of all that is inflated; zero is DefaultMaxSize
	// MaxDepth is for readers that go on to [Entity.LeavesWithin].
	MaxDepth int

	RequireSigned    bool // by one of Signers
	RequireEncrypted bool

	// AllowUntrusted reads on past a signature that does not verify. Signed is
	// then false, and [Opened.Untrusted] says why.
	AllowUntrusted bool
	// Mail allows for line ends that were changed after signing, and takes the
	// MIC of an unprotected message as RFC 3335 does.
	Mail bool
}

// Layer is one wrapping of a message.
type Layer string

// The layers.
const (
	LayerSigned     Layer = "signed"
	LayerEncrypted  Layer = "encrypted"
	LayerCompressed Layer = "compressed"
)

// Protection tells how a message was wrapped. Of several signatures or
// encryptions it describes the outermost.
type Protection struct {
	Layers     []Layer           // outermost first, verified or not
	Signed     bool              // every signature verified
	Signer     *x509.Certificate // one of OpenOptions.Signers, if Signed
	Digest     Digest            // of the signature, verified or not
	Encrypted  bool
	Cipher     Cipher
	Compressed bool
}

// Opened is what [Open] found.
type Opened struct {
	Protection
	// Content is what lay under all layers, and nil after an error. Content that
	// came without a MIME header is application/octet-stream.
	Content *Entity
	// Covered is what the MIC is taken of (RFC 4130 §7.3.1, RFC 5402 §4). It is
	// nil if a fault kept that out of reach.
	Covered []byte
	// Untrusted is the signature fault that AllowUntrusted let pass.
	Untrusted error
}

// Open removes up to six layers of signature, encryption and compression, in
// any order. The result is never nil: with an error it tells what was found
// until then, which is what a receipt needs.
func Open(message *Entity, options OpenOptions) (*Opened, error) {
	options.Now = orNow(options.Now)
	o := &opener{options: options, room: cmp.Or(options.MaxSize, DefaultMaxSize)}
	content := message
	for o.isWrapped(content) {
		if len(o.Layers) == maxLayers {
			return &o.Opened, fmt.Errorf("%w: it has more than %d layers", ErrTooLarge, maxLayers)
		}
		var err error
		if content, err = o.peel(content); err != nil {
			return &o.Opened, err
		}
	}
	if !slices.Contains(o.Layers, LayerSigned) {
		o.Covered = coveredUnsigned(content, len(o.Layers) > 0, options.Mail)
	}
	switch {
	case options.RequireSigned && o.Untrusted != nil:
		return &o.Opened, o.Untrusted
	case options.RequireSigned && !o.Signed:
		return &o.Opened, fmt.Errorf("%w: it must be signed", ErrInsufficientSecurity)
	case options.RequireEncrypted && !o.Encrypted:
		return &o.Opened, fmt.Errorf("%w: it must be encrypted", ErrInsufficientSecurity)
	}
	o.Content = content
	return &o.Opened, nil
}

// coveredUnsigned returns what the MIC of an unsigned message covers.
func coveredUnsigned(content *Entity, wrapped, mail bool) []byte {
	covered := content.body
	switch {
	case wrapped:
		return content.Bytes()
	case mail: // before the transfer encoding, RFC 3335 §5.2.1
		var err error
		if covered, err = content.Decoded(); err != nil {
			return nil
		}
	}
	if covered == nil {
		return []byte{}
	}
	return covered
}

type opener struct {
	Opened
	options OpenOptions
	room    int64 // what may still be inflated
}

func (o *opener) isWrapped(e *Entity) bool {
	switch e.MediaType() {
	case "multipart/signed", "application/pkcs7-mime", "application/x-pkcs7-mime":
		return true
	case "application/octet-stream": // from mail systems that lose the type
		return o.options.Mail && strings.EqualFold(e.Filename(), "smime.p7m")
	}
	return false
}

func (o *opener) peel(e *Entity) (*Entity, error) {
	if e.IsMultipart() {
		return o.detached(e)
	}
	// The CMS type decides, as smime-type may be missing or wrong.
	message, err := parseCMS(e)
	switch m := message.(type) {
	case *cms.Signed:
		if !m.Opaque {
			return nil, fmt.Errorf("%w: the signed data has no content", ErrMalformed)
		}
		return o.verify(m, nil, m.Content)
	case *cms.Enveloped:
		return o.decrypt(m)
	case *cms.Compressed:
		return o.inflate(m)
	}
	switch strings.ToLower(e.Parameter("smime-type")) {
	case "enveloped-data", "authenveloped-data":
		return nil, ErrDecryption
	case "compressed-data":
		return nil, fmt.Errorf("%w: %w", ErrDecompression, err)
	case "signed-data":
		return nil, fmt.Errorf("%w: %w", ErrIntegrity, err)
	}
	return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
}

// parseCMS goes by the first byte, since peers misstate the transfer encoding:
// CMS starts with a SEQUENCE, which in base64 is an "M".
func parseCMS(e *Entity) (cms.Message, error) {
	data := e.body
	var err error
	switch {
	case e.encoding() == "quoted-printable":
		data, err = e.Decoded()
	case bytes.HasPrefix(bytes.TrimLeft(data, "\r\n"), []byte("M")):
		data, err = decodeBase64(data)
	}
	if err != nil {
		return nil, fmt.Errorf("decoding CMS: %w", err)
	}
	return cms.Parse(data)
}

func (o *opener) decrypt(m *cms.Enveloped) (*Entity, error) {
	o.Layers = append(o.Layers, LayerEncrypted)
	keys := make([]cms.Identity, len(o.options.Keys))
	for i, key := range o.options.Keys {
		keys[i] = cms.Identity(key)
	}
	data, err := m.Decrypt(keys)
	if err != nil {
		return nil, ErrDecryption
	}
	// One wrong key in 256 leaves good padding, and noise that must not pass as a document.
	content, err := parseContent(data)
	if err != nil || (len(content.body) == len(data) && !isText(data)) {
		return nil, ErrDecryption
	}
	o.Encrypted, o.Cipher = true, cmp.Or(o.Cipher, Cipher(m.Cipher))
	return content, nil
}

// isText looks for control characters that no EDI or XML starts with. Those from
// 0x1c up are EDIFACT's separators; X12 senders use BEL and NAK too.
func isText(data []byte) bool {
	return len(data) > 0 && !slices.ContainsFunc(data[:min(len(data), 512)], func(b byte) bool {
		return b < 0x1c && strings.IndexByte("\t\n\r\a\x15\x1a", b) < 0
	})
}

func (o *opener) inflate(m *cms.Compressed) (*Entity, error) {
	o.Layers, o.Compressed = append(o.Layers, LayerCompressed), true
	data, err := m.Inflate(o.room)
	if errors.Is(err, cms.ErrTooLarge) {
		err = fmt.Errorf("%w: it unpacks to more than %d bytes", ErrTooLarge, cmp.Or(o.options.MaxSize, DefaultMaxSize))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDecompression, err)
	}
	o.room -= int64(len(data))
	return parseContent(data)
}

// parseContent reads what a layer held. Some senders wrap a bare document, and
// "UNA:+.? '" reads as a header field, so only a Content- field shows MIME.
func parseContent(data []byte) (*Entity, error) {
	isContent := func(name string) bool { return len(name) >= 8 && strings.EqualFold(name[:8], "Content-") }
	e, err := Parse(data)
	switch {
	case err != nil && isContent(string(data[:min(len(data), 8)])):
		return nil, err
	case err != nil:
	case bytes.HasPrefix(data, []byte("\r\n")), slices.ContainsFunc(e.header, func(f Field) bool { return isContent(f.Name) }):
		return e, nil
	}
	if data == nil {
		data = []byte{}
	}
	return &Entity{header: Header{{"Content-Type", "application/octet-stream"}}, body: data, raw: data}, nil
}
