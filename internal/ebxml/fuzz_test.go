package ebxml_test

import (
	"bytes"
	"testing"

	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/soap"
	"example.com/edibridge/transport/smime"
)

// FuzzWire takes a message through the layers that lie around its envelope and its parts.
func FuzzWire(f *testing.F) {
	f.Add("text/xml", []byte("<a/>"))
	f.Add(`multipart/signed; protocol="application/pkcs7-signature"; boundary=b`,
		[]byte("--b\r\nContent-Type: text/xml\r\n\r\n<a/>\r\n--b\r\nContent-Type: application/pkcs7-signature\r\n\r\n\x30\x00\r\n--b--\r\n"))
	f.Add("application/pkcs7-mime; smime-type=compressed-data", []byte("\x30\x80\x00\x00"))
	f.Fuzz(func(t *testing.T, contentType string, body []byte) {
		options, before := smime.OpenOptions{AllowUntrusted: true}, bytes.Clone(body)
		_, protection, _ := ebxml.Wire{ContentType: contentType, Body: body}.Unwrap(options)
		parts, signed, err := ebxml.OpenParts([]soap.Part{{ContentType: contentType, Data: body}}, options, smime.Protection{})
		if protection.Signed || err == nil && (signed || len(parts) != 1) || !bytes.Equal(body, before) {
			t.Fatalf("with no signer known: %+v, signed %t, %d parts", protection, signed, len(parts))
		}
	})
}
