package p7

import (
	"context"
	"slices"
	"testing"

	"example.com/edibridge/x400/mts"
)

// registrar is a provider that passes registrations on.
type registrar struct {
	*provider
	unadministered
	got chan Registration
}

func (r registrar) Register(_ context.Context, registration Registration) error {
	r.got <- registration
	return nil
}

// X.435 §21.4 c)
func TestTheFirstBindRegistersTheTypes(t *testing.T) {
	t.Parallel()
	want := Registration{ContentTypes: []mts.ContentType{mts.ContentEDI}, InformationTypes: mts.InformationTypes{Extended: []mts.OID{"2.6.7.11.0"}}}
	eachEdition(t, func(t *testing.T, edition Edition) {
		r := registrar{provider: newProvider(t), got: make(chan Registration, 2)}
		r.p7.Authenticate = func(context.Context, Caller) (Mailbox, bool) { return r, true }
		link := NewLink(r.serve(edition), Options{Register: &want})
		run(t, link)
		must(link.Submit(t.Context(), order))
		r.wire.cut()
		must(link.Submit(t.Context(), order))
		if len(r.got) != 1 {
			t.Fatalf("%d registrations", len(r.got))
		}
		if got := <-r.got; !slices.Equal(got.ContentTypes, want.ContentTypes) || !slices.Equal(got.InformationTypes.Extended, want.InformationTypes.Extended) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestARefusedRegistrationStopsNothing(t *testing.T) {
	t.Parallel()
	p, in := newProvider(t, invoice("a")), new(inbox)
	run(t, NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: never, Register: &Registration{ContentTypes: []mts.ContentType{mts.ContentEDI}}}))
	p.awaitLeft(0)
	if in.expect(t, "a"); p.log.count("did not take our registration") != 1 {
		t.Errorf("the log is:\n%s", &p.log.text)
	}
}
