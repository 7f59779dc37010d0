package secure_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"io"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

func TestSignIsRepeatable(t *testing.T) {
	t.Parallel()
	template := envelope(birch, cedar)
	template.Extensions = append(make([]mts.Extension, 0, 8), mts.Extension{Private: "2.999.1", Standard: 18})
	first, second := *template, *template
	for _, step := range []struct {
		e   *mts.Envelope
		key string
	}{{&first, "partner"}, {&second, "stranger"}, {&second, "partner"}} {
		_, err := secure.Sign(step.e, secure.Bytes(invoice), keyOf(t, step.key))
		must(t, err)
	}
	if !reflect.DeepEqual(first, second) || len(first.Extensions) != 3 {
		t.Errorf("signed once:\n%v\nsigned again:\n%v", first, second)
	}
	if template.Recipients[0].Extensions != nil || template.Extensions[:2][1].Standard != 0 {
		t.Error("the envelope that was copied has changed")
	}
	for _, x := range slices.Concat(first.Extensions, first.Recipients[1].Extensions, []mts.Extension{{Standard: 17}, {Standard: 20}}) {
		if want := x.Value != nil; secure.Understands(x) != want {
			t.Errorf("Understands(%d %s) is not %t", x.Standard, x.Private, want)
		}
	}
}

func TestUnsignedIsAbsent(t *testing.T) {
	t.Parallel()
	e := envelope(birch)
	proof, err := secure.Verify(e, e.Recipients[0], secure.Content{}, nil, time.Now())
	if err != nil || proof.Signed() || proof.Signer() != nil {
		t.Fatalf("got %v, %v", proof, err)
	}
	wantRefusal(t, proof.Require(), pedi.DiagAuthenticationFailure)
}

func TestVerifyRefuses(t *testing.T) {
	t.Parallel()
	integrity := func(value []byte) func(*mts.Envelope) {
		return func(e *mts.Envelope) { e.Recipients[0].Extensions[0].Value = value }
	}
	add := func(x mts.Extension) func(*mts.Envelope) {
		return func(e *mts.Envelope) { e.Extensions = append(e.Extensions, x) }
	}
	for name, c := range map[string]struct {
		change func(*mts.Envelope)
		want   pedi.Diagnostic
	}{
		"a stranger, with its certificate": {func(e *mts.Envelope) {
			_, err := secure.Sign(e, secure.Bytes(invoice), keyOf(t, "stranger"))
			must(t, err)
		}, pedi.DiagAuthenticationFailure},
		"another content identifier": {func(e *mts.Envelope) { e.ContentID = "Invoice 43" }, pedi.DiagMessageIntegrityFailure},
		"an added label":             {add(mts.Extension{Standard: 20, Value: tlv(0x31, der(1))}), pedi.DiagMessageIntegrityFailure},
		"a faulty label":             {add(mts.Extension{Standard: 20, Value: der(1)}), pedi.DiagAuthenticationFailure},
		"a second check":             {add(mts.Extension{Standard: 18, Value: der(1)}), pedi.DiagMessageIntegrityFailure},
		"encryption":                 {add(mts.Extension{Standard: 17, Value: sha256RSA}), pedi.DiagDecryptionFailed},
		"an empty token":             {add(mts.Extension{Standard: 16}), pedi.DiagTokenError},
		"an empty origin check":      {func(e *mts.Envelope) { e.Extensions[1].Value = nil }, pedi.DiagAuthenticationFailure},
		"an empty integrity check":   {integrity(nil), pedi.DiagMessageIntegrityFailure},
		"an empty signature":         {integrity(tlv(0x30, sha256RSA, bits(nil))), pedi.DiagAuthenticationFailure},
		"MD5":                        {integrity(tlv(0x30, rsaWith(4), bits([]byte{1}))), pedi.DiagUnsupportedAlgorithm},
		"parameters":                 {integrity(tlv(0x30, tlv(0x30, sha256RSA[2:13], der(1)), bits([]byte{1}))), pedi.DiagUnsupportedAlgorithm},
	} {
		t.Run(name, func(t *testing.T) {
			e, _ := signed(t, invoice)
			c.change(e)
			proof, err := verify(t, e, invoice)
			wantRefusal(t, err, c.want)
			wantRefusal(t, proof.Require(), pedi.DiagAuthenticationFailure)
		})
	}
}

func TestWhichCertificateCounts(t *testing.T) {
	t.Parallel()
	id, now := testkit.Keys(t, "partner"), time.Now()
	expired := id.Reissue(t, now.Add(-2*time.Hour), now.Add(-time.Hour)).Certificate
	early := id.Reissue(t, now.Add(time.Hour), now.Add(2*time.Hour)).Certificate
	forEncryption := *id.Certificate
	forEncryption.KeyUsage = x509.KeyUsageKeyEncipherment
	e, _ := signed(t, invoice)
	for words, trusted := range map[string][]*x509.Certificate{
		"no certificate": nil, "valid only": {expired, early}, "key usage": {&forEncryption}, "not made with": {{PublicKey: ed25519.PublicKey{}}},
	} {
		_, err := secure.Verify(e, e.Recipients[0], secure.Bytes(invoice), trusted, now)
		if wantRefusal(t, err, pedi.DiagAuthenticationFailure); !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	proof, err := secure.Verify(e, e.Recipients[0], secure.Bytes(invoice), []*x509.Certificate{expired, id.Certificate}, now)
	if err != nil || !proof.Signer().Equal(id.Certificate) {
		t.Errorf("with a renewed certificate: %v", err)
	}
}

func TestToken(t *testing.T) {
	t.Parallel()
	as := func(name string) func([]byte) []byte {
		return func(octets []byte) []byte { return signAs(t, name, octets) }
	}
	good := tokenFor(as("partner"))
	changed := func(change func(*tokenParts)) []byte {
		parts := good
		change(&parts)
		return parts.encode(t)
	}
	edited := func(from, to string) []byte { return bytes.Replace(good.encode(t), []byte(from), []byte(to), 1) }
	for name, c := range map[string]struct {
		value []byte
		want  pedi.Diagnostic
	}{
		"another recipient":  {changed(func(p *tokenParts) { p.to = cedar }), pedi.DiagTokenError},
		"another time":       {edited("260312", "260313"), pedi.DiagTokenError},
		"another type":       {edited("\x56\x03\x06\x00", "\x56\x03\x06\x01"), pedi.DiagTokenError},
		"a bind token":       {edited("\x80\x01\x02", "\x80\x01\x01"), pedi.DiagTokenError},
		"two algorithms":     {edited(string(sha256RSA), string(rsaWith(12))), pedi.DiagTokenError},
		"a stranger's token": {changed(func(p *tokenParts) { p.sign = as("stranger") }), pedi.DiagAuthenticationFailure},
		"a stranger's check": {changed(func(p *tokenParts) { p.data = tokenFor(as("stranger")).data }), pedi.DiagAuthenticationFailure},
		"encrypted data":     {changed(func(p *tokenParts) { p.more = tlv(0x82, []byte{0, 1}) }), pedi.DiagDecryptionFailed},
		"encrypted content":  {changed(func(p *tokenParts) { p.data = tlv(0xa0, sha256RSA[2:]) }), pedi.DiagDecryptionFailed},
		"a label":            {changed(func(p *tokenParts) { p.data = tlv(0xa2, der(1)) }), pedi.DiagMessageSecurityLabellingFailure},
		"proof of delivery":  {changed(func(p *tokenParts) { p.data = tlv(0x83, []byte{1}) }), pedi.DiagProofServiceFailure},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := verify(t, withToken(c.value), invoice)
			wantRefusal(t, err, c.want)
		})
	}

	e := withToken(good.encode(t))
	_, err := verify(t, e, bytes.ToLower(invoice))
	wantRefusal(t, err, pedi.DiagMessageIntegrityFailure)

	intended, err := birch.MarshalBinary()
	must(t, err)
	e.Recipients[0].Name = cedar
	e.Recipients[0].Extensions = append(e.Recipients[0].Extensions, mts.Extension{
		Standard: 25, Value: tlv(0x30, tlv(0x30, tlv(0x30, intended, tlv(0x17, []byte("260312092100Z"))), tlv(0x0a, []byte{0}))),
	})
	proof, err := verify(t, e, invoice)
	must(t, errors.Join(err, proof.Require()))

	// A token with no check in it could be put on any content.
	proof, err = verify(t, withToken(changed(func(p *tokenParts) { p.data = nil })), invoice)
	must(t, err)
	wantRefusal(t, proof.Require(), pedi.DiagAuthenticationFailure)
}

func TestUnreadableContentIsNoVerdict(t *testing.T) {
	t.Parallel()
	size, open := int64(len(invoice)), secure.Bytes(invoice).Open
	e, _ := signed(t, invoice)
	for words, content := range map[string]secure.Content{
		"disk on fire": {Size: size, Open: func() (io.ReadCloser, error) { return nil, errors.New("disk on fire") }},
		"longer":       {Size: size - 1, Open: open},
		"ends after":   {Size: size + 1, Open: open},
		"needs a size": {Size: -1, Open: open},
	} {
		unsigned := envelope(birch)
		_, signing := secure.Sign(unsigned, content, keyOf(t, "partner"))
		_, verifying := secure.Verify(e, e.Recipients[0], content, trust(t, "partner"), time.Now())
		_, preparing := secure.Prepare(asking(pedi.Proof, pedi.Proof), secure.Proof{}, content, keyOf(t, "gateway"))
		for _, err := range []error{signing, verifying, preparing} {
			if _, refused := secure.ReasonFor(err); err == nil || refused || !strings.Contains(err.Error(), words) {
				t.Errorf("got %v, want %q", err, words)
			}
		}
		if !reflect.DeepEqual(unsigned, envelope(birch)) {
			t.Error("a failure changed the envelope")
		}
	}
}

func TestBadKeys(t *testing.T) {
	t.Parallel()
	id := testkit.Keys(t, "partner")
	small := &rsa.PrivateKey{PublicKey: rsa.PublicKey{N: new(big.Int).Lsh(big.NewInt(1), 511), E: 3}}
	for words, key := range map[string]*secure.Key{
		"needs a key": nil,
		"not an RSA":  {Certificate: id.Certificate, Signer: ed25519.NewKeyFromSeed(make([]byte, 32))},
		"512 bits":    {Certificate: id.Certificate, Signer: small},
		"not that of": {Certificate: id.Certificate, Signer: testkit.Keys(t, "stranger").Key},
		"key usage":   {Certificate: &x509.Certificate{PublicKey: id.Key.Public(), KeyUsage: x509.KeyUsageCertSign}, Signer: id.Key},
	} {
		if _, err := secure.Sign(envelope(birch), secure.Bytes(invoice), key); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}
