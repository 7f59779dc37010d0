package store

import (
	"bytes"
	"context"
	"io"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

// The mailbox is mill's.
var (
	mill   = address.Name{Country: "GB", ADMD: "EXAMPLE", Organization: "Mill"}
	press  = address.Name{Country: "DE", ADMD: "EXAMPLE", Organization: "Press"}
	deputy = address.Name{Country: "GB", ADMD: "EXAMPLE", Organization: "Deputy"}
	noon   = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)
)

const (
	interchange = "UNB+UNOA:3+PRESS+MILL+260304:1200+42'UNZ+0+42'"
	everything  = pedi.RequestPN | pedi.RequestNN | pedi.RequestFN
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func encoded(n *ber.Node) []byte { return must(n.Bytes()) }

func edim(from, to address.Name, id string) *pedi.EDIM {
	return &pedi.EDIM{
		Heading: pedi.Heading{
			ThisEDIM: pedi.Identifier{User: from, Local: id}, Originator: from, MessageTypes: []string{"INVOIC"},
			Recipients: []pedi.Recipient{{Name: to, Notifications: everything, ResponsibilityPassingAllowed: true, ControlReference: "Ref " + id}},
		},
		Payload: pedi.Payload{Data: []byte(interchange)},
	}
}

func forwarded(from, to address.Name, id string, inner *pedi.EDIM) *pedi.EDIM {
	outer := edim(from, to, id)
	outer.Payload, outer.Forwarded = pedi.Payload{}, &pedi.Forwarded{EDIM: *inner, OtherParameters: "for you"}
	return outer
}

func carrying(from, to address.Name, content []byte) *mts.Message {
	return &mts.Message{
		Envelope: mts.Envelope{
			ID: mts.Identifier{Domain: mts.DomainOf(from), Local: "m"}, Originator: from, ContentType: mts.ContentEDI,
			Trace:      []mts.TraceElement{{Domain: mts.DomainOf(from), Arrival: noon}},
			Recipients: []mts.Recipient{{Name: to, Number: 1, Indicators: mts.Responsibility | mts.MTAReport | mts.OriginatorReport}},
		},
		Content: bytes.NewReader(content), ContentSize: int64(len(content)),
	}
}

func incoming(o pedi.Object) *mts.Message { return carrying(press, mill, must(pedi.Marshal(o))) }
func outgoing(o pedi.Object) *mts.Message { return carrying(mill, press, must(pedi.Marshal(o))) }

func report(subject mts.Identifier) *mts.Report {
	return &mts.Report{
		ID: mts.Identifier{Domain: mts.DomainOf(press), Local: "r"}, Destination: mill, Subject: subject,
		Trace:      []mts.TraceElement{{Domain: mts.DomainOf(press), Arrival: noon}},
		Recipients: []mts.RecipientReport{{Name: press, Number: 1, Indicators: mts.MTAReport, Arrival: noon, Delivery: &mts.Delivery{Time: noon}}},
	}
}

type submission struct {
	mts.Envelope
	content []byte
}

func (s submission) edim() *pedi.EDIM { return must(pedi.Unmarshal(s.content)).(*pedi.EDIM) }
func (s submission) edin() *pedi.EDIN { return must(pedi.Unmarshal(s.content)).(*pedi.EDIN) }

// mailbox is a store and the MTS behind it.
type mailbox struct {
	*Store
	t      *testing.T
	before func(mts.APDU) error
	mu     sync.Mutex
	sent   []submission
}

func open(t *testing.T, dir string, apdus ...mts.APDU) *mailbox {
	t.Helper()
	b := &mailbox{t: t, before: func(mts.APDU) error { return nil }}
	var err error
	b.Store, err = Open(dir, Settings{Submit: func(_ context.Context, apdu mts.APDU) error {
		err := b.before(apdu)
		if m, ok := apdu.(*mts.Message); ok && err == nil {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.sent = append(b.sent, submission{m.Envelope, must(io.ReadAll(m.Content))})
		}
		return err
	}})
	check(t, err)
	t.Cleanup(func() { check(t, b.Close()) })
	b.deliver(apdus...)
	return b
}

// crash returns the store that a restart would find, were this one to stop dead now.
func (b *mailbox) crash() *mailbox {
	dir := b.t.TempDir()
	check(b.t, os.CopyFS(dir, os.DirFS(b.dir)))
	return open(b.t, dir)
}

func (b *mailbox) deliver(apdus ...mts.APDU) {
	b.t.Helper()
	for _, apdu := range apdus {
		check(b.t, b.Deliver(apdu))
	}
}

// settle runs the auto-actions until none is left, and returns all that the MTS has been given.
func (b *mailbox) settle() []submission {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.t.Context(), testkit.Patience)
	var running sync.WaitGroup
	running.Go(func() { b.Run(ctx) })
	err := b.await(ctx, func() bool {
		return !slices.ContainsFunc(b.entries, func(e *entry) bool { return e.stage == stageHeld || e.stage == stageOwed })
	})
	cancel()
	running.Wait()
	check(b.t, err)
	return b.sent
}

func (b *mailbox) register(action ms.AutoAction, id int, parameter ms.Value) {
	b.t.Helper()
	_, err := b.RegisterMS(b.t.Context(), ms.RegisterArgument{Register: []ms.Registration{{Action: action, ID: id, Parameter: must(ms.Marshal(parameter))}}})
	check(b.t, err)
}

func (b *mailbox) fetch(n ms.SequenceNumber, types ...ms.AttributeType) ms.Entry {
	b.t.Helper()
	result, err := b.Fetch(b.t.Context(), ms.FetchArgument{Class: ms.StoredMessage, Number: n, Attributes: ms.Select(types...)})
	check(b.t, err)
	return *result.Entry
}

// expect wants an attribute to have the values that the hexadecimal texts spell.
func (b *mailbox) expect(n ms.SequenceNumber, t ms.AttributeType, values ...string) {
	b.t.Helper()
	got := b.fetch(n, t).Values(t)
	if !slices.EqualFunc(got, values, func(g []byte, want string) bool { return bytes.Equal(g, testkit.Unhex(b.t, want)) }) {
		b.t.Errorf("%s of entry %d is %x, want %s", t, n, got, values)
	}
}

func (b *mailbox) numbers(a ms.ListArgument) (numbers []ms.SequenceNumber) {
	b.t.Helper()
	result, err := b.List(b.t.Context(), a)
	check(b.t, err)
	for _, e := range result.Entries {
		numbers = append(numbers, e.Number)
	}
	return numbers
}

func (b *mailbox) holds(want ...ms.SequenceNumber) {
	b.t.Helper()
	if got := b.numbers(ms.ListArgument{}); !slices.Equal(got, want) {
		b.t.Errorf("the mailbox holds %v, want %v", got, want)
	}
}

func (b *mailbox) delete(numbers ...ms.SequenceNumber) {
	b.t.Helper()
	check(b.t, b.Delete(b.t.Context(), ms.DeleteArgument{Numbers: numbers}))
}
