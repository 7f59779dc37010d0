package secure_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

func TestEachCheckCoversEveryByte(t *testing.T) {
	t.Parallel()
	integrity, _ := signed(t, invoice)
	origin, _ := signed(t, invoice)
	integrity.Extensions, origin.Recipients[0].Extensions = nil, nil
	for _, e := range []*mts.Envelope{integrity, origin} {
		proof, err := verify(t, e, invoice)
		must(t, errors.Join(err, proof.Require()))
		for i := range invoice {
			changed := slices.Clone(invoice)
			changed[i] ^= 1
			_, err := verify(t, e, changed)
			wantRefusal(t, err, pedi.DiagMessageIntegrityFailure)
		}
	}
}

func TestOnlyWhatWasSignedVerifies(t *testing.T) {
	t.Parallel()
	key := keyOf(t, "partner")
	rapid.Check(t, func(r *rapid.T) {
		content := bytes.Repeat(rapid.SliceOfN(rapid.Byte(), 1, 40).Draw(r, "pattern"), rapid.IntRange(1, 5000).Draw(r, "times"))
		e := envelope(birch)
		e.ContentID = rapid.StringMatching(`[A-Z0-9]{0,16}`).Draw(r, "id")
		sent, err := secure.Sign(e, secure.Bytes(content), key)
		must(r, err)
		if got, err := verify(t, e, content); err != nil || !reflect.DeepEqual(got, sent) {
			r.Fatalf("got %v, %v; want %v", got, err, sent)
		}
		at := rapid.IntRange(0, len(content)-1).Draw(r, "at")
		changed := slices.Clone(content)
		changed[at] ^= rapid.ByteMin(1).Draw(r, "change")
		for _, other := range [][]byte{changed, content[:at], append(content, 0)} {
			_, err = verify(t, e, other)
			wantRefusal(r, err, pedi.DiagMessageIntegrityFailure)
		}
	})
}

func FuzzVerify(f *testing.F) {
	e, _ := signed(f, invoice)
	token := tokenFor(func(octets []byte) []byte { return signAs(f, "partner", octets) }).encode(f)
	values := [][]byte{token, valueOf(e.Recipients[0].Extensions, 18), valueOf(e.Extensions, 19), tlv(0x31, tlv(0x31, der(2), der(1)), der(1))}
	other := bytes.ToLower(invoice)
	testkit.FuzzSealed(f, values, func(t *testing.T, data []byte) {
		for _, number := range []int{16, 18, 19, 20, 25} {
			e := envelope(birch)
			e.Extensions = []mts.Extension{{Standard: number, Value: data}}
			switch number {
			case 20:
				e.Extensions = append(e.Extensions, mts.Extension{Standard: 19, Value: values[2]})
			case 25:
				e.Extensions, e.Recipients[0].Name = append(e.Extensions, mts.Extension{Standard: 16, Value: token}), cedar
			}
			proof, err := verify(t, e, other)
			if _, refused := secure.ReasonFor(err); !refused || proof.Signed() {
				t.Fatalf("as extension %d, a content that no one signed gives %v", number, err)
			}
		}
	})
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { clear(p); return len(p), nil }

// BenchmarkLargeContent reports time as a multiple of one SHA-256 of the content.
func BenchmarkLargeContent(b *testing.B) {
	const size = 500 << 20
	content := secure.Content{Size: size, Open: func() (io.ReadCloser, error) { return io.NopCloser(io.LimitReader(zeros{}, size)), nil }}
	e, key, trusted := envelope(birch), keyOf(b, "partner"), trust(b, "partner")
	var hashing, signing, verifying time.Duration
	timed := func(total *time.Duration, work func() error) {
		start := time.Now()
		must(b, work())
		*total += time.Since(start)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for b.Loop() {
		timed(&hashing, func() error { _, err := io.CopyN(sha256.New(), zeros{}, size); return err })
		timed(&signing, func() error { _, err := secure.Sign(e, content, key); return err })
		timed(&verifying, func() error { _, err := secure.Verify(e, e.Recipients[0], content, trusted, time.Now()); return err })
	}
	runtime.ReadMemStats(&after)
	b.ReportMetric(float64(signing)/float64(hashing), "sign/hash")
	b.ReportMetric(float64(verifying)/float64(hashing), "verify/hash")
	b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/float64(b.N)/size, "allocated/content")
}
