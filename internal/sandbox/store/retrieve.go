package store

import (
	"context"
	"maps"
	"slices"

	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/pedi"
)

var classes = []ms.Class{ms.Delivery, ms.Submission, ms.StoredMessage}

// Configuration returns what the store offers.
func (s *Store) Configuration() ms.BindResult {
	return ms.BindResult{
		AutoActions:  []ms.AutoAction{ms.AutoAlert, ms.AutoCorrelateReports, ms.EDIAutoCorrelate, ms.EDIAutoAcknowledge, ms.EDIAutoForward},
		Attributes:   slices.Clone(available),
		ContentTypes: slices.Sorted(maps.Values(contentTypes)),
		Classes:      slices.Clone(classes),
	}
}

// begin takes the lock for an operation on a class.
func (s *Store) begin(class ms.Class) error {
	if !slices.Contains(classes, class) {
		return ms.Refuse(ms.Fault{Problem: ms.UnsupportedClass, Class: class})
	}
	return s.lock()
}

// pick returns the entries that a selector picks, and the first that its limit shuts out.
func (s *Store) pick(class ms.Class, selector ms.Selector) (picked []*entry, next *ms.SequenceNumber, err error) {
	r := selector.Range
	from, to := ms.SequenceNumber(0), ms.LastSequenceNumber
	if r.From != nil {
		from = *r.From
	}
	if r.To != nil {
		to = *r.To
	}
	if from > to || !r.Until.IsZero() && r.Since.After(r.Until) {
		return nil, nil, ms.Refuse(ms.Fault{Problem: ms.RangeReversed})
	}
	if err := checkFilter(selector.Filter); err != nil {
		return nil, nil, err
	}
	for e := range s.visible(class, from) {
		switch {
		case e.number > to:
			return picked, nil, nil
		case e.parent != nil && !selector.Children, e.Created.Before(r.Since), !r.Until.IsZero() && e.Created.After(r.Until), !e.matches(selector.Filter):
		case selector.Limit > 0 && len(picked) == selector.Limit:
			return picked, new(e.number), nil
		default:
			picked = append(picked, e)
		}
	}
	return picked, nil, nil
}

// Summarize counts entries.
func (s *Store) Summarize(_ context.Context, a ms.SummarizeArgument) (r ms.SummarizeResult, err error) {
	if err := s.begin(a.Class); err != nil {
		return r, err
	}
	defer s.mu.Unlock()
	picked, next, err := s.pick(a.Class, a.Selector)
	if err != nil {
		return r, err
	}
	if r.Next, r.Count = next, len(picked); r.Count > 0 {
		r.Lowest, r.Highest = picked[0].number, picked[r.Count-1].number
	}
	for _, t := range a.By {
		if err := checkSearchable(t); err != nil {
			return r, err
		}
		r.Summaries = append(r.Summaries, summarize(picked, t))
	}
	return r, nil
}

func summarize(entries []*entry, t ms.AttributeType) (summary ms.Summary) {
	place := map[string]int{}
	for _, e := range entries {
		counted := map[string]bool{}
		for _, value := range e.values(t) {
			if _, known := place[string(value)]; !known {
				place[string(value)] = len(summary.Present)
				summary.Present = append(summary.Present, ms.ValueCount{Type: t, Value: value})
			}
			if !counted[string(value)] {
				counted[string(value)] = true
				summary.Present[place[string(value)]].Count++
			}
		}
		if len(counted) == 0 {
			summary.Absent++
		}
	}
	return summary
}

func orDefaults(wanted []ms.Selection, defaults []ms.AttributeType) []ms.Selection {
	if wanted == nil {
		return ms.Select(defaults...)
	}
	return wanted
}

// checkListable refuses an attribute that only fetch gives. One that the store
// does not have is merely absent from each entry.
func checkListable(wanted []ms.Selection) error {
	for _, w := range wanted {
		if slices.Contains(bulky, w.Type) {
			return refuseAttribute(ms.InappropriateForOperation, w.Type)
		}
	}
	return nil
}

// List returns attributes of entries. A new one is then listed, if it has any of them (X.435 §18.4).
func (s *Store) List(_ context.Context, a ms.ListArgument) (r ms.ListResult, err error) {
	if err := s.begin(a.Class); err != nil {
		return r, err
	}
	defer s.mu.Unlock()
	wanted := orDefaults(a.Attributes, s.profile.ListDefaults)
	if err := checkListable(wanted); err != nil {
		return r, err
	}
	picked, next, err := s.pick(a.Class, a.Selector)
	if err != nil {
		return r, err
	}
	var seen []*entry
	for _, e := range picked {
		told, err := e.tell(wanted)
		if err != nil {
			return r, err
		}
		r.Entries = append(r.Entries, told)
		if main := e.main(); main.stage == stageNew && len(told.Attributes) > 0 {
			seen = append(seen, main)
		}
	}
	r.Next = next
	return r, s.move(stageListed, slices.Compact(seen)...)
}

// Fetch returns attributes of one entry, which is then listed or processed.
func (s *Store) Fetch(_ context.Context, a ms.FetchArgument) (r ms.FetchResult, err error) {
	if err := s.begin(a.Class); err != nil {
		return r, err
	}
	defer s.mu.Unlock()
	picked := make([]*entry, 1)
	if a.Search != nil {
		picked, r.Next, err = s.pick(a.Class, *a.Search)
	} else {
		picked[0], err = s.find(a.Class, a.Number)
	}
	if err != nil || len(picked) == 0 {
		return r, err
	}
	e := picked[0]
	told, err := e.tell(orDefaults(a.Attributes, s.profile.FetchDefaults))
	if err != nil {
		// The fault is this entry's alone: a client that waited for it to pass would get no other.
		s.log.Error("an entry of the message store cannot be read", "error", err)
		return r, ms.Refuse(ms.Fault{Problem: ms.UnwillingToPerform})
	}
	r.Entry = &told
	for _, other := range picked[1:] {
		r.Others = append(r.Others, other.number)
	}
	switch main := e.main(); {
	case main.stage != stageProcessed && e.conveysAll(told):
		if err = s.acknowledge(main); err == nil {
			err = s.move(stageProcessed, main)
		}
	case main.stage == stageNew && len(told.Attributes) > 0:
		err = s.move(stageListed, main)
	}
	return r, err
}

// Delete removes main entries. If one of them cannot be named, it removes none.
func (s *Store) Delete(_ context.Context, a ms.DeleteArgument) (err error) {
	if err := s.begin(a.Class); err != nil {
		return err
	}
	defer s.mu.Unlock()
	var picked []*entry
	if a.Selector != nil {
		if picked, _, err = s.pick(a.Class, *a.Selector); err != nil {
			return err
		}
	}
	for _, n := range slices.Compact(slices.Sorted(slices.Values(a.Numbers))) {
		e, err := s.find(a.Class, n)
		if err != nil {
			return err
		}
		picked = append(picked, e)
	}
	for _, e := range picked {
		if e.parent != nil {
			return ms.Refuse(ms.Fault{Problem: ms.ChildEntrySpecified, Entry: e.number})
		}
	}
	for _, e := range picked {
		// X.435 §18.5
		if e.stage == stageListed && e.isDeliveredEDIM() {
			if err := s.notify(e, pedi.EDIN{Kind: pedi.NN, Reason: pedi.Reason{Code: pedi.NNUAMSMessageDiscarded}}); err != nil {
				return err
			}
		}
	}
	return s.remove(picked...)
}
