package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
)

var (
	// ErrUnknownName means that nothing has a name, as its id or as its reference.
	ErrUnknownName = fmt.Errorf("%w or reference", ledger.ErrNotFound)
	// ErrAmbiguous means that a reference does not tell which records are meant.
	ErrAmbiguous = errors.New("the reference is not clear")
)

// Named returns the record with an id or, if there is none, the records with that
// reference of their sender's, newest first. p is nil for the operator.
func (in *Intake) Named(ctx context.Context, p *config.Partner, name string) ([]*ledger.Record, error) {
	r, err := in.Record(ctx, p, ledger.ID(name))
	if err == nil {
		return []*ledger.Record{r}, nil
	} else if !errors.Is(err, ledger.ErrNotFound) {
		return nil, err
	}
	f := ledger.Filter{Reference: strings.TrimSpace(name), Direction: ledger.ToX400}
	if f.Reference == "" {
		return nil, ErrUnknownName
	}
	if p != nil {
		f.Partner = p.Name
	}
	most := in.config.Limits.InterchangesPerFile
	ids, err := in.ledger.Search(ctx, f, most+1)
	switch {
	case err != nil:
		return nil, err
	case len(ids) == 0:
		return nil, ErrUnknownName
	case len(ids) > most:
		return nil, fmt.Errorf("%w: more than %d interchanges have it; give an id", ErrAmbiguous, most)
	}
	records := make([]*ledger.Record, len(ids))
	for i, id := range ids {
		if r, err = in.ledger.Get(ctx, id); err != nil {
			return nil, err
		}
		if records[i] = r.WithoutContent(); r.Partner != records[0].Partner {
			return nil, fmt.Errorf("%w: the partners %s and %s have both used it; give an id", ErrAmbiguous, records[0].Partner, r.Partner)
		}
	}
	return records, nil
}

// OneNamed is [Intake.Named] for a name that must stand for one interchange. Of
// several tries with the same bytes it returns the last, with its content.
func (in *Intake) OneNamed(ctx context.Context, p *config.Partner, name string) (*ledger.Record, error) {
	records, err := in.Named(ctx, p, name)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(records, func(r *ledger.Record) bool { return r.SHA256 != records[0].SHA256 }) {
		return nil, fmt.Errorf("%w: %d interchanges have it; search by it, and give an id", ErrAmbiguous, len(records))
	}
	return in.ledger.Get(ctx, records[0].ID)
}

// CancelNamed cancels what [Intake.Named] finds, and returns it. Earlier tries
// that failed are left as they are. If any other has left, the rest are cancelled
// all the same, and the error matches [ledger.ErrTooLate] and counts them.
func (in *Intake) CancelNamed(ctx context.Context, by Actor, name string) ([]*ledger.Record, error) {
	records, err := in.Named(ctx, by.Partner, name)
	if err != nil {
		return nil, err
	}
	failed := func(r *ledger.Record) bool { return r.State.Failed() && r.State != ledger.Cancelled }
	if records = slices.Concat(records[:1], slices.DeleteFunc(records[1:], failed)); len(records) > 1 && failed(records[0]) {
		records = records[1:]
	}
	var cancelled []*ledger.Record
	var tooLate error
	// The newest go first: they are the last in their queue, so none takes the place of one that is cancelled.
	for _, r := range records {
		switch after, err := in.Cancel(ctx, by, r.ID); {
		case err == nil:
			cancelled = append(cancelled, after.WithoutContent())
		case len(records) == 1 || !errors.Is(err, ledger.ErrTooLate):
			return nil, err
		case tooLate == nil:
			tooLate = fmt.Errorf("as for %s, %w", r.ID, err)
		}
	}
	if tooLate != nil {
		return cancelled, fmt.Errorf("%d of the %d interchanges with this reference are cancelled; %w", len(cancelled), len(records), tooLate)
	}
	return cancelled, nil
}
