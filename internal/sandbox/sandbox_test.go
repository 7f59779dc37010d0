package sandbox

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

var (
	alder = address.Name{Country: "ZZ", ADMD: "net", Surname: "alder"}
	birch = address.Name{Country: "ZZ", ADMD: "net", Surname: "birch"}
	noon  = time.Date(2026, 3, 12, 12, 0, 0, 0, time.UTC)
	quiet = slog.New(slog.DiscardHandler)
)

const all = pedi.RequestPN | pedi.RequestNN | pedi.RequestFN

func behind(t *testing.T) network {
	t.Helper()
	return network{mta: "SANDBOX", spoolDir: t.TempDir(), log: quiet}
}

func message(t *testing.T, id string, asked pedi.Notifications) *mts.Message {
	t.Helper()
	heading := pedi.Heading{
		ThisEDIM:   pedi.Identifier{User: alder, Local: "1"},
		Recipients: []pedi.Recipient{{Name: birch, Notifications: asked, ResponsibilityPassingAllowed: true, InterchangeRecipient: pedi.Party{ID: id}}},
	}
	content, encodeErr := pedi.Marshal(&pedi.EDIM{Heading: heading, Payload: pedi.Payload{Data: []byte("UNB")}})
	envelope, err := mapping.Envelope(heading, mapping.Origin{Time: noon})
	if err = errors.Join(encodeErr, err); err != nil {
		t.Fatal(err)
	}
	return &mts.Message{Envelope: envelope, Content: bytes.NewReader(content)}
}

func describe(t *testing.T, apdu mts.APDU) string {
	t.Helper()
	if _, _, err := mts.Encode(apdu); err != nil {
		t.Fatal(err)
	}
	if report, ok := apdu.(*mts.Report); ok {
		if failure := report.Recipients[0].NonDelivery; failure != nil {
			return failure.Diagnostic.String()
		}
		return "delivery"
	}
	object, err := pedi.Decode(apdu.(*mts.Message).Content, nil)
	if err != nil {
		t.Fatal(err)
	}
	if edim, ok := object.(*pedi.EDIM); ok {
		return fmt.Sprintf("%d bytes from %s to %s", edim.Payload.Size, edim.Heading.Originator.Surname, edim.Heading.Recipients[0].Name.Surname)
	}
	return fmt.Sprint(object.(*pedi.EDIN).Kind, " by ", object.(*pedi.EDIN).Originator.Surname)
}

func TestAnswers(t *testing.T) {
	changed := func(change func(*mts.Message)) *mts.Message {
		m := message(t, "MILL", all)
		change(m)
		return m
	}
	probe := func(surname string) *mts.Probe {
		return &mts.Probe{Envelope: changed(func(m *mts.Message) { m.Recipients[0].Name.Surname = surname }).Envelope}
	}
	for name, c := range map[string]struct {
		apdu mts.APDU
		want string
	}{
		"any id":          {message(t, "MILL", all), "delivery, pn by birch"},
		"REFUSE":          {message(t, "REFUSE", all), "delivery, nn by birch"},
		"UNKNOWN":         {message(t, "UNKNOWN", all), "unrecognised-OR-name"},
		"FORWARD":         {message(t, "FORWARD", all), "delivery, fn by birch, pn by deputy"},
		"SILENT":          {message(t, "SILENT", all), "delivery"},
		"ECHO":            {message(t, "ECHO", all), "delivery, pn by birch, 3 bytes from birch to alder"},
		"no FN asked for": {message(t, "FORWARD", pedi.RequestPN), "delivery, pn by deputy"},
		"no report asked for": {changed(func(m *mts.Message) {
			m.Recipients[0].Indicators = mts.Responsibility | mts.MTANonDeliveryReport
		}), "pn by birch"},
		"another MTA's recipient": {changed(func(m *mts.Message) { m.Recipients[0].Indicators &^= mts.Responsibility }), ""},
		"other content":           {changed(func(m *mts.Message) { m.ContentType = mts.ContentVoice }), "content-type-not-supported"},
		"bad content":             {changed(func(m *mts.Message) { m.Content = strings.NewReader("UNB") }), "content-syntax-error"},
		"a probe":                 {probe("birch"), "delivery"},
		"a probe for no one":      {probe("UNKNOWN"), "unrecognised-OR-name"},
		"a report":                {&mts.Report{}, ""},
	} {
		answers, _, err := behind(t).answer(c.apdu, noon)
		var got []string
		for _, apdu := range answers {
			got = append(got, describe(t, apdu))
		}
		if strings.Join(got, ", ") != c.want || err != nil {
			t.Errorf("%s: %q, %v; want %q", name, got, err, c.want)
		}
	}
}

func TestATransferThatBreaksOffGetsNoAnswer(t *testing.T) {
	m := message(t, "MILL", all)
	m.Content = io.MultiReader(m.Content, iotest.ErrReader(io.ErrClosedPipe))
	if answers, _, err := behind(t).answer(m, noon); answers != nil || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("%v, %v", answers, err)
	}
}

func TestTheOutboxKeepsItsOrderAndSetsAsideWhatItCannotRead(t *testing.T) {
	dir := t.TempDir()
	box, err := openOutbox(dir, 1, quiet)
	if err != nil {
		t.Fatal(err)
	}
	for _, gateway := range []string{"first", "second"} {
		err = errors.Join(err, box.add(parcel{Gateway: gateway}, nil))
	}
	if err = errors.Join(err, box.journal.put("0", []byte(`{"v":2}`)), box.release()); err != nil {
		t.Fatal(err)
	}
	if box, err = openOutbox(dir, 1, quiet); err != nil {
		t.Fatal(err)
	}
	var got []string
	for len(box.queues[0].waiting) > 0 {
		e, _ := box.queues[0].next(t.Context())
		p, err := box.read(e.name)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, p.Gateway)
	}
	if want := []string{"first", "second"}; !slices.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
	if _, err := box.read("0"); !errors.Is(err, errUnreadable) || !strings.Contains(err.Error(), "format 2") {
		t.Errorf("a parcel of a later format gives %v", err)
	}
	if err := box.release(); err != nil {
		t.Error(err)
	}
}
