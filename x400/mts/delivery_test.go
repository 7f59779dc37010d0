package mts_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

var (
	originCheck    = mts.Extension{Standard: 19, Criticality: mts.ForDelivery, Value: unhex("300b 3005 0603 883701 0302 00aa")}
	integrityCheck = mts.Extension{Standard: 18, Value: unhex("300b 3005 0603 883701 0302 00bb")}
)

func redirectedFrom(intended address.Name) mts.Extension {
	encoded, _ := intended.MarshalBinary()
	history, _ := ber.Constructed(ber.TagSequence, ber.Constructed(ber.TagSequence,
		ber.Constructed(ber.TagSequence, ber.Raw(encoded), ber.UTCTime(ber.TagUTCTime, at(2))),
		ber.Int(ber.TagEnumerated, 1))).Bytes()
	return mts.Extension{Standard: 25, Value: history}
}

func deliverable() *mts.Message {
	m := fullMessage()
	m.DeliveryTime = at(20)
	m.Extensions = []mts.Extension{originCheck, {Standard: 21, Criticality: mts.ForSubmission, Value: unhex("0a0101")}}
	m.Recipients[0].Extensions = []mts.Extension{integrityCheck, redirectedFrom(name("Beech"))}
	return m
}

func redeliver(t *rapid.T, apdu mts.APDU) mts.APDU {
	data, err := mts.EncodeDelivery(apdu)
	if err != nil {
		t.Fatal(err)
	}
	v := ber.Decode(data, "delivery")
	got, err := mts.DecodeDelivery(loosen(t, v, v.Tag == ber.TagSet))
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func TestADeliveredMessageHasEachThingWhereP1HasIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := deliverable()
		want := &mts.Message{
			Envelope: mts.Envelope{
				ID: sent.ID, Originator: sent.Originator, InformationTypes: fullTypes(), ContentType: mts.ContentEDI,
				ContentID: "Order 4711", Priority: mts.PriorityUrgent, Indicators: mts.ImplicitConversionProhibited,
				Trace: []mts.TraceElement{{Domain: alder, Arrival: at(1), Converted: fullTrace()[1].Converted}},
				Recipients: []mts.Recipient{{
					Name: name("Birch"), Number: 1, Indicators: mts.Responsibility, Intended: name("Beech"),
					Extensions: sent.Recipients[0].Extensions,
				}},
				ConversionWithLossProhibited: true, Extensions: []mts.Extension{originCheck},
			},
			Content: bytes.NewReader([]byte(content)), ContentSize: 7, DeliveryTime: at(20),
		}
		if rapid.Bool().Draw(t, "disclosed") {
			sent.Indicators |= mts.DiscloseOtherRecipients
			want.Indicators |= mts.DiscloseOtherRecipients
			want.Recipients = append(want.Recipients, mts.Recipient{Name: name("Cedar"), Number: 2})
		}
		if rapid.Bool().Draw(t, "extended") {
			sent.ContentType, sent.ExtendedContentType, want.ContentType, want.ExtendedContentType = 0, "2.999.2", 0, "2.999.2"
		}
		wantSame(t, want, redeliver(t, sent))
	})
}

func TestADeliveredReportLosesOnlyWhatAUserIsNotTold(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := fullReport()
		sometimes(t, &r.ContentID, &r.Correlator, &r.Recipients[0].Supplementary)
		sometimes(t, &r.Extensions, &r.ContentExtensions, &r.Recipients[0].Extensions)
		sometimes(t, &r.ContentType)
		got := redeliver(t, r)
		r.ID, r.Destination, r.Trace, r.InternalTrace, r.SubjectTrace = mts.Identifier{}, address.Name{}, nil, nil, nil
		r.Extensions, r.ContentExtensions, r.AdditionalInformation = append(r.Extensions, r.ContentExtensions...), nil, nil
		for i := range r.Recipients {
			r.Recipients[i].Number, r.Recipients[i].Indicators, r.Recipients[i].Arrival = 0, 0, time.Time{}
		}
		wantSame(t, r, got)
	})
}

func TestAnEnvelopeAloneLeavesTheContentUnread(t *testing.T) {
	sent := deliverable()
	data, err := mts.EncodeDeliveryEnvelope(sent)
	if err != nil {
		t.Fatal(err)
	}
	got, err := mts.DecodeDeliveryEnvelope(data)
	if m, ok := got.(*mts.Message); !ok || m.Content != nil || !m.ID.Equal(sent.ID) || sent.Content.(*bytes.Reader).Len() != len(content) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if _, err := mts.DecodeDelivery(data); err == nil {
		t.Fatal("a delivery without content was read")
	}
}

func TestRedirectionsAreRead(t *testing.T) {
	history, err := deliverable().Recipients[0].Redirections()
	if err != nil || len(history) != 1 || !history[0].Intended.Equal(name("Beech")) ||
		!history[0].Time.Equal(at(2)) || history[0].Reason != mts.RedirectedByOriginator {
		t.Fatalf("got %+v, %v", history, err)
	}
	if _, err := (mts.Recipient{Extensions: []mts.Extension{{Standard: 25}}}).OriginallyIntended(); err == nil {
		t.Fatal("a history without a value was read")
	}
}

func TestDeliveryFieldsSuitAForwardedMessage(t *testing.T) {
	fields, err := fullMessage().DeliveryFields(1)
	if err != nil {
		t.Fatal(err)
	}
	shown, err := json.Marshal(pedi.DeliveryEnvelope(fields))
	if err != nil || !strings.Contains(string(shown), `"this_recipient_name":"O=Cedar;`) || !strings.Contains(string(shown), "09:01:30") {
		t.Fatalf("got %s, %v", shown, err)
	}
	if _, err := fullMessage().DeliveryFields(2); err == nil {
		t.Fatal("there is no third recipient")
	}
}
