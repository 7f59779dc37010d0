package secure_test

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	m.Run()
}

var (
	alder = address.Name{Country: "GB", ADMD: "QUILLNET", Organization: "Alder Stores"}
	birch = address.Name{Country: "FI", ADMD: "KOIVUNET", Organization: "Birch Mill"}
	cedar = address.Name{Country: "GB", ADMD: "QUILLNET", Organization: "Cedar Freight"}

	// invoice is one BER value, as tshark expects a content to be.
	invoice = tlv(0xa0, tlv(0x04, []byte("UNB+UNOA:3+ALDER+MILL+260312:0920+42'UNZ+0+42'")))
)

type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func wantRefusal(t fataler, err error, want pedi.Diagnostic) {
	t.Helper()
	if reason, refused := secure.ReasonFor(err); !refused || reason != (pedi.Reason{Code: pedi.NNUAMSSecurityError, Diagnostic: want}) {
		t.Fatalf("got %q (%v), want %v", reason, err, want)
	}
}

func keyOf(tb testing.TB, name string) *secure.Key {
	id := testkit.Keys(tb, name)
	return &secure.Key{Certificate: id.Certificate, Signer: id.Key}
}

func trust(tb testing.TB, names ...string) (trusted []*x509.Certificate) {
	for _, name := range names {
		trusted = append(trusted, testkit.Keys(tb, name).Certificate)
	}
	return trusted
}

func envelope(to ...address.Name) *mts.Envelope {
	e := &mts.Envelope{
		ID: mts.Identifier{Domain: mts.DomainOf(alder), Local: "4711"}, Originator: alder,
		ContentType: mts.ContentEDI, ContentID: "Invoice 42",
		Trace: []mts.TraceElement{{Domain: mts.DomainOf(alder), Arrival: time.Date(2026, 3, 12, 9, 20, 0, 0, time.UTC)}},
	}
	for i, name := range to {
		e.Recipients = append(e.Recipients, mts.Recipient{Name: name, Number: i + 1, Indicators: mts.Responsibility | mts.MTAReport})
	}
	return e
}

// signed returns an envelope to birch that "partner" has signed.
func signed(tb testing.TB, content []byte) (*mts.Envelope, secure.Proof) {
	e := envelope(birch)
	proof, err := secure.Sign(e, secure.Bytes(content), keyOf(tb, "partner"))
	must(tb, err)
	return e, proof
}

func verify(tb testing.TB, e *mts.Envelope, content []byte) (secure.Proof, error) {
	return secure.Verify(e, e.Recipients[0], secure.Bytes(content), trust(tb, "gateway", "partner"), time.Now())
}

func stored[T any](t fataler, value T) (back T) {
	encoded, err := json.Marshal(value)
	must(t, err)
	must(t, json.Unmarshal(encoded, &back))
	return back
}

func valueOf(extensions []mts.Extension, number int) []byte {
	return extensions[slices.IndexFunc(extensions, func(x mts.Extension) bool { return x.Standard == number })].Value
}

// The rest builds X.411's values with encoding/asn1, apart from the product's encoder.

func der(value any) []byte {
	encoded, err := asn1.Marshal(value)
	if err != nil {
		panic(err)
	}
	return encoded
}

func tlv(identifier int, contents ...[]byte) []byte {
	return der(asn1.RawValue{Class: identifier >> 6, IsCompound: identifier&0x20 != 0, Tag: identifier & 0x1f, Bytes: slices.Concat(contents...)})
}

func rsaWith(number int) []byte {
	return tlv(0x30, der(asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, number}), asn1.NullBytes)
}

var sha256RSA = rsaWith(11)

func bits(octets []byte) []byte { return tlv(0x03, []byte{0}, octets) }

func signAs(tb testing.TB, name string, octets []byte) []byte {
	hash := crypto.SHA256.New()
	hash.Write(octets)
	signature, err := rsa.SignPKCS1v15(nil, testkit.Keys(tb, name).Key, crypto.SHA256, hash.Sum(nil))
	must(tb, err)
	return signature
}

// tokenParts describes a message token. More follows the signed data.
type tokenParts struct {
	to         address.Name
	data, more []byte
	sign       func([]byte) []byte
}

func (p tokenParts) encode(tb testing.TB) []byte {
	name, err := p.to.MarshalBinary()
	must(tb, err)
	body := tlv(0x30, sha256RSA, name, tlv(0x17, []byte("260312092000Z")),
		tlv(0xa0, tlv(0x80, []byte{2}), tlv(0xa1, tlv(0x30, p.data))), p.more)
	return tlv(0x30, tlv(0x80, der(asn1.ObjectIdentifier{2, 6, 3, 6, 0})[2:]), tlv(0xa1, tlv(0x30, body, sha256RSA, bits(p.sign(body)))))
}

// tokenFor has a check of invoice and a sequence number.
func tokenFor(sign func([]byte) []byte) tokenParts {
	check := tlv(0xa1, sha256RSA, bits(sign(tlv(0x30, sha256RSA, der(invoice)))))
	return tokenParts{to: birch, data: slices.Concat(check, tlv(0x84, []byte{7})), sign: sign}
}

func withToken(value []byte) *mts.Envelope {
	e := envelope(birch)
	e.Recipients[0].Extensions = []mts.Extension{{Standard: 16, Criticality: mts.ForDelivery, Value: value}}
	return e
}
