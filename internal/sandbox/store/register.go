package store

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"example.com/edibridge/x400/ms"
)

const (
	maxRegistrations = 128
	maxAlertID       = 128
)

var errInvalidParameters = &ms.Error{Code: ms.CodeInvalidParameters}

// rules are the registrations, read, and each kind in the order of its identifiers.
type rules struct {
	alerts      []alertRule
	forwardings []forwardRule
	acknowledge *ms.AcknowledgeParameter
}

type alertRule struct {
	id int
	ms.AlertParameter
}

// parameter reads a registration's parameter, which may be absent if all its fields may.
func parameter(r ms.Registration, into ms.Value) error {
	emptySet := []byte{0x31, 0}
	if r.Parameter == nil {
		r.Parameter = emptySet
	}
	if ms.Unmarshal(r.Parameter, into) != nil {
		return errInvalidParameters
	}
	return nil
}

func compile(registrations []ms.Registration) (compiled rules, err error) {
	for _, r := range registrations {
		switch r.Action {
		case ms.AutoAlert:
			rule := alertRule{id: r.ID}
			if err = parameter(r, &rule.AlertParameter); rule.Elsewhere || r.ID > maxAlertID {
				err = errInvalidParameters
			}
			err = cmp.Or(err, checkFilter(rule.Filter), checkListable(rule.Attributes))
			compiled.alerts = append(compiled.alerts, rule)
		case ms.EDIAutoAcknowledge:
			compiled.acknowledge = new(ms.AcknowledgeParameter)
			// X.435 §18.7.3 allows a single registration.
			if err = parameter(r, compiled.acknowledge); r.ID != 1 {
				err = errInvalidParameters
			}
			err = cmp.Or(err, checkSupplementary(compiled.acknowledge.Supplementary))
		case ms.EDIAutoForward:
			var rule forwardRule
			rule, err = compileForwarding(r)
			compiled.forwardings = append(compiled.forwardings, rule)
		default:
			err = ms.Refuse(ms.Fault{Problem: ms.UnavailableAutoAction, Action: r.Action})
		}
		if err != nil {
			return rules{}, err
		}
	}
	return compiled, nil
}

// RegisterMS changes the auto-actions and the default attributes: all that is
// asked, or nothing. The password is not the store's to change.
func (s *Store) RegisterMS(_ context.Context, a ms.RegisterArgument) (r ms.RegisterResult, err error) {
	if a.Unread || a.ChangePassword != nil {
		return r, ms.Refuse(ms.Fault{Problem: ms.UnwillingToPerform})
	}
	if err := s.lock(); err != nil {
		return r, err
	}
	defer s.mu.Unlock()
	p := s.profile
	p.Registrations = slices.Clone(p.Registrations)
	for i, change := range slices.Concat(a.Deregister, a.Register) {
		change.ID = cmp.Or(change.ID, 1)
		p.Registrations = slices.DeleteFunc(p.Registrations, func(r ms.Registration) bool { return r.Action == change.Action && r.ID == change.ID })
		if i >= len(a.Deregister) {
			change.Parameter = slices.Clone(change.Parameter)
			p.Registrations = append(p.Registrations, change)
		}
	}
	if len(p.Registrations) > maxRegistrations {
		return r, ms.Refuse(ms.Fault{Problem: ms.UnwillingToPerform})
	}
	slices.SortStableFunc(p.Registrations, func(a, b ms.Registration) int { return a.ID - b.ID })
	if a.ListDefaults != nil {
		p.ListDefaults = a.ListDefaults
	}
	if a.FetchDefaults != nil {
		p.FetchDefaults = a.FetchDefaults
	}
	compiled, err := compile(p.Registrations)
	if err := cmp.Or(err, checkListable(ms.Select(p.ListDefaults...))); err != nil {
		return r, err
	}
	if err := s.saveProfile(p); err != nil {
		return r, fmt.Errorf("save the registrations: %w", err)
	}
	s.rules = compiled
	if a.WantRegistered {
		r = ms.RegisterResult{Registered: p.Registrations, ListDefaults: p.ListDefaults, FetchDefaults: p.FetchDefaults}
	}
	return r, nil
}

// Alerts yields an alert for each new entry that is delivered after the call and
// that a registration asks one for, until ctx ends.
func (s *Store) Alerts(ctx context.Context) iter.Seq[ms.AlertArgument] {
	s.mu.Lock()
	from := s.next
	if held := slices.IndexFunc(s.entries, (*entry).isHeld); held >= 0 {
		from = s.entries[held].number
	}
	s.mu.Unlock()
	return func(yield func(ms.AlertArgument) bool) {
		var alert ms.AlertArgument
		found := func() (ok bool) {
			for e := range s.visible(ms.Delivery, from) {
				from = e.number + 1
				if alert, ok = s.alertFor(e); ok {
					break
				}
			}
			return ok
		}
		for ctx.Err() == nil && s.await(ctx, found) == nil {
			if !yield(alert) {
				return
			}
		}
	}
}

func (s *Store) alertFor(e *entry) (alert ms.AlertArgument, ok bool) {
	for _, rule := range s.rules.alerts {
		if e.stage != stageNew || !e.matches(rule.Filter) {
			continue
		}
		alert.Registration = rule.id
		if told, err := e.tell(rule.Attributes); err == nil && rule.Attributes != nil {
			alert.Entry = &told
		}
		return alert, true
	}
	return alert, false
}
