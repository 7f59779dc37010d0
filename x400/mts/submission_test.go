package mts_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/mts"
)

// asSubmitted changes e to what the MTS reads of it.
func asSubmitted(e *mts.Envelope) {
	e.ID, e.Trace, e.InternalTrace, e.Bilateral = mts.Identifier{}, nil, nil, nil
	for i := range e.Recipients {
		r := &e.Recipients[i]
		r.Number = i + 1
		if r.Indicators&mts.OriginatorReport != 0 {
			r.Indicators = mts.Responsibility | mts.MTAReport | mts.OriginatorReport
		} else {
			r.Indicators = mts.Responsibility | mts.MTANonDeliveryReport | r.Indicators&mts.OriginatorNonDeliveryReport
		}
	}
}

func TestASubmissionReadsBackInAnyFormOfBER(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := drawAPDU(t)
		var e *mts.Envelope
		switch a := want.(type) {
		case *mts.Message:
			e = &a.Envelope
		case *mts.Probe:
			e = &a.Envelope
		}
		data, err := mts.EncodeSubmission(want)
		const both = mts.OriginatorReport | mts.OriginatorNonDeliveryReport
		if valid := e != nil && e.Recipients[0].Indicators&both != both; valid != (err == nil) {
			t.Fatalf("valid is %v, and the error %v", valid, err)
		} else if !valid {
			return
		}
		v := ber.Decode(data, "submission")
		got, err := mts.DecodeSubmission(loosen(t, v, v.Tag == ber.TagSet))
		if err != nil {
			t.Fatal(err)
		}
		asSubmitted(e)
		wantSame(t, want, got)
	})
}

func TestASubmissionResultReadsBack(t *testing.T) {
	want := mts.Submitted{ID: fullEnvelope().ID, Time: at(1), ContentID: "Order 4711", Extensions: []mts.Extension{{Standard: 35, Value: unhex("0500")}}}
	data, err := want.MarshalBinary()
	var got mts.Submitted
	if err = errors.Join(err, got.UnmarshalBinary(data)); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatal(diff)
	}
}

func TestAStoresSubmissionOptionsArePassedOver(t *testing.T) {
	data, err := mts.EncodeSubmission(fullMessage())
	if err != nil {
		t.Fatal(err)
	}
	fields := ber.ListOf(ber.Decode(data, "submission"), ber.Value.Node)
	data, _ = ber.Constructed(ber.TagSequence, append(fields, ber.Constructed(ber.Context(4)))...).Bytes()
	if _, err := mts.DecodeSubmission(data); err != nil {
		t.Fatal(err)
	}
}

func TestAUsersEnvelopeNamesWhatIsWrong(t *testing.T) {
	change := func(edit func(*mts.Message)) *mts.Message {
		m := deliverable()
		edit(m)
		return m
	}
	for _, c := range []struct {
		encode func(mts.APDU) ([]byte, error)
		apdu   mts.APDU
		want   string
	}{
		{mts.EncodeSubmission, (*mts.Message)(nil), "only a message or a probe"},
		{mts.EncodeSubmission, change(func(m *mts.Message) { m.Recipients = nil }), "per-recipient-fields"},
		{mts.EncodeSubmission, &mts.Probe{Envelope: fullEnvelope()}, "no priority"},
		{mts.EncodeDelivery, fullProbe(), "only a message or a report"},
		{mts.EncodeDelivery, fullMessage(), "message-delivery-time"},
		{mts.EncodeDelivery, change(func(m *mts.Message) { m.Trace = nil }), "message-submission-time"},
		{mts.EncodeDelivery, change(func(m *mts.Message) { m.Recipients[1].Indicators |= mts.Responsibility }), "exactly one responsible"},
	} {
		if _, err := c.encode(c.apdu); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func userSamples(t fataler) (samples [][]byte) {
	keep := func(data []byte, err error) {
		if err != nil {
			t.Fatalf("%v", err)
		}
		samples = append(samples, data)
	}
	keep(mts.EncodeSubmission(fullMessage()))
	keep(mts.EncodeSubmission(fullProbe()))
	keep(mts.EncodeDelivery(deliverable()))
	keep(mts.EncodeDelivery(fullReport()))
	return samples
}

// checkUserInput wants a refusal as malformed, or a value that, once written, is written the same again.
func checkUserInput(t fataler, data []byte) {
	for _, codec := range []struct {
		decode func([]byte) (mts.APDU, error)
		encode func(mts.APDU) ([]byte, error)
	}{{mts.DecodeSubmission, mts.EncodeSubmission}, {mts.DecodeDelivery, mts.EncodeDelivery}} {
		apdu, err := codec.decode(data)
		if err != nil {
			if !errors.Is(err, mts.ErrMalformed) {
				t.Fatalf("%v is not ErrMalformed", err)
			}
			continue
		}
		first, err := codec.encode(apdu)
		if err != nil {
			continue // writing is the stricter
		}
		if apdu, err = codec.decode(first); err != nil {
			t.Fatalf("%v", err)
		}
		if second, err := codec.encode(apdu); !bytes.Equal(first, second) {
			t.Fatalf("%x became %x: %v", first, second, err)
		}
	}
}

func TestDamageToAUsersEnvelopeIsRefusedOrReadSoundly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := rapid.SampledFrom(userSamples(t)).Draw(t, "sample")
		data[rapid.IntRange(0, len(data)-1).Draw(t, "place")] = rapid.Byte().Draw(t, "octet")
		checkUserInput(t, data)
	})
}

func FuzzSubmissionAndDelivery(f *testing.F) {
	for _, data := range userSamples(f) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) { checkUserInput(t, data) })
}
