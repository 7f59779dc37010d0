package inbound

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// probeTimeout is how long a probe waits for the MTA, and then for its report.
const probeTimeout = time.Hour

// Probe asks whether a recipient can be reached.
type Probe struct {
	// Recipient is an EDI id, which counts if Address is zero.
	Recipient config.Party
	Address   address.Name
	// MTA may be empty if a route has the address, or there is only one.
	MTA string
	// Partner is who asks, or empty for the operator.
	Partner string
	// Size and BodyPartType are those of the interchange in question. Either may be zero.
	Size         int64
	BodyPartType pedi.BodyPartType
}

// Probe has a probe sent. Its errand ends acknowledged if a message could be
// delivered, undeliverable if not, and cancelled if no report comes.
func (in *Intake) Probe(ctx context.Context, p Probe) (*ledger.Record, error) {
	route, err := in.probeRoute(ctx, p)
	if err != nil {
		return nil, err
	}
	mta := in.config.FindMTA(cmp.Or(p.MTA, route.MTA))
	if mta == nil {
		return nil, refusef("name the MTA to ask, which is one of %s", in.mtaNames())
	}
	if p.Size < 0 || p.Size > int64(in.config.Limits.InterchangeSize) {
		return nil, refusef("the size is %d; give one from 0 to %s (limits.interchange_size)", p.Size, in.config.Limits.InterchangeSize)
	}
	id, originator := ledger.NewID(), originatorFor(mta, in.config.X400.Address)
	heading := pedi.Heading{ThisEDIM: pedi.Identifier{User: originator, Local: string(id)}, Recipients: []pedi.Recipient{{Name: route.Address}}}
	heading.BodyPartType = p.BodyPartType
	// X.435 §19.3. Only the length is wanted, so the payload is never read.
	_, length, err := pedi.Encode(&pedi.EDIM{Heading: heading, Payload: pedi.Payload{Reader: strings.NewReader(""), Size: p.Size}})
	if err != nil {
		return nil, &Refusal{Cause: err}
	}
	envelope, err := mapping.Envelope(heading, in.origin())
	if err != nil {
		return nil, &Refusal{Cause: err}
	}
	if route.Content == config.ContentP2 || mta.Access == config.AccessP11984 {
		envelope.ContentType, envelope.InformationTypes = mts.ContentIPM1984, mts.InformationTypes{}
	}
	probe, err := notice.Encode(&mts.Probe{Envelope: envelope, ContentLength: length})
	if err != nil {
		return nil, &Refusal{Cause: err}
	}
	ctx, cancel := storing(ctx)
	defer cancel()
	return in.ledger.AddErrand(ctx, ledger.Draft{
		ID: id, Detail: fmt.Sprintf("A probe for %q waits for the MTA %s.", route.Address, mta.Name),
		Arrival:   ledger.Arrival{Channel: ledger.ViaHTTP, Partner: p.Partner, X400: ledger.Route{MTA: mta.Name, Originator: originator.String(), Recipient: route.Address.String()}},
		Terms:     ledger.Terms{Probe: true, OverdueAfter: probeTimeout},
		Documents: []ledger.Document{ledger.Bytes(ledger.DocAPDU, probe)},
		Tasks:     []ledger.TaskKind{ledger.TaskSubmit}, Keys: in.submissionKeys(mta, id),
	})
}

func (in *Intake) probeRoute(ctx context.Context, p Probe) (*config.Route, error) {
	if p.Address.IsZero() {
		w, err := in.wayTo(ctx, interchange.Party{ID: p.Recipient.ID, Qualifier: p.Recipient.Qualifier})
		if err != nil {
			return nil, fmt.Errorf("the recipient is %q, and %w", ledger.Party(p.Recipient), err)
		}
		if in.config.IsSandbox() && pedi.FieldLocalIdentifier.Check(p.Recipient.ID) == nil {
			// The sandbox answers by the id, which a probe can carry only in its address.
			named := *w.Route
			named.Address.Surname = p.Recipient.ID
			return &named, nil
		}
		return w.Route, nil
	}
	for i := range in.config.Routes {
		if route := &in.config.Routes[i]; route.Address.Equal(p.Address) {
			return route, nil
		}
	}
	route := config.Route{Address: p.Address}
	if len(in.config.MTAs) == 1 {
		route.MTA = in.config.MTAs[0].Name
	}
	return &route, nil
}

func (in *Intake) origin() mapping.Origin {
	return mapping.Origin{MTA: in.config.X400.MTAName, Domain: mts.DomainOf(in.config.X400.Address), Time: time.Now().UTC()}
}
