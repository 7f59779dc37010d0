package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/oklog/ulid/v2"

	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// The newest submissions are kept for correlation, up to these limits. Nobody
// else would ever delete them.
const (
	maxSubmissions    = 1000
	maxSubmittedBytes = 256 << 20
)

// Submit gives a message or probe its identifier and trace, hands it to the MTS
// and keeps a copy in the submission class. An error of the MTS is returned as it is.
func (s *Store) Submit(ctx context.Context, apdu mts.APDU) (mts.Identifier, error) {
	var envelope *mts.Envelope
	switch a := apdu.(type) {
	case *mts.Message:
		m := *a
		apdu, envelope = &m, &m.Envelope
	case *mts.Probe:
		p := *a
		apdu, envelope = &p, &p.Envelope
	default:
		return mts.Identifier{}, errors.New("only a message or a probe can be submitted")
	}
	now := time.Now()
	stamp(envelope, ulid.Make().String(), now)
	e, err := s.stage(apdu, ms.Submission, now)
	if err != nil {
		return mts.Identifier{}, fmt.Errorf("keep a submission: %w", err)
	}
	if err := s.submit(ctx, e); err != nil {
		return mts.Identifier{}, err
	}
	return envelope.ID, nil
}

func stamp(envelope *mts.Envelope, localID string, now time.Time) {
	domain := mts.DomainOf(envelope.Originator)
	envelope.ID = mts.Identifier{Domain: domain, Local: localID}
	envelope.Trace, envelope.InternalTrace = []mts.TraceElement{{Domain: domain, Arrival: now}}, nil
}

func automatic(h *header) { h.Automatic = true }

// submit takes a staged entry. It has its place among the entries before the MTS
// sees it, since an answer may arrive before the MTS returns.
func (s *Store) submit(ctx context.Context, e *entry) error {
	if err := s.lock(); err != nil {
		s.discard(e)
		return err
	}
	s.number(e)
	s.entries = append(s.entries, e)
	s.mu.Unlock()

	refusal := s.handOver(ctx, e)
	if s.lock() != nil {
		return refusal // and the next start clears the staged file
	}
	defer s.mu.Unlock()
	if refusal == nil {
		s.correlate(e)
		if err := errors.Join(s.move(stageProcessed, e), s.prune()); err != nil {
			// The MTS has the message: an error would have the user send it twice.
			s.log.Error("the copy of a submission may not be kept", "error", err)
		}
	}
	if e.stage == stageStaged {
		s.forget(e)
		s.discard(e)
	}
	return refusal
}

// handOver needs no lock, as nothing else touches an entry that is staged or owed.
func (s *Store) handOver(ctx context.Context, e *entry) error {
	return e.withContent(func(content *io.SectionReader) error {
		apdu, err := e.apdu(content)
		if err != nil {
			return err
		}
		return s.mts(ctx, apdu)
	})
}

func (s *Store) prune() error {
	var old []*entry
	var count, size int64
	for _, e := range slices.Backward(s.entries) {
		if e.Class != ms.Submission || e.stage != stageProcessed {
			continue
		}
		if count, size = count+1, size+e.size; count > maxSubmissions || size > maxSubmittedBytes && count > 1 {
			old = append(old, e)
		}
	}
	return s.remove(old...)
}
