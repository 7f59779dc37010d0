package ledger

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"
)

// Filter picks records. A zero field picks all.
type Filter struct {
	States    []State
	Direction Direction
	Partner   string
	// Sender and Recipient are an id, or id:qualifier. Party is either of the two.
	Sender, Recipient, Party string
	// ControlReference matches with or without leading zeros.
	ControlReference string
	// Reference is the sender's own.
	Reference   string
	MessageType string
	// Group is one of [Terms.Groups].
	Group string
	// Since is the first moment of arrival that is picked, and Until the first that is not.
	Since, Until time.Time
	// Owes picks the records with this task.
	Owes TaskKind
	// Cursor is the last id of the previous page.
	Cursor ID
}

func joinList(items []string) string { return "\x00" + strings.Join(items, "\x00") + "\x00" }

func (p Party) is(text string) bool {
	qualifier, ok := strings.CutPrefix(text, p.ID)
	return text == "" || ok && (qualifier == "" || qualifier[0] == ':' && qualifier[1:] == p.Qualifier)
}

func (f *Filter) picks(r *row) bool {
	if f.ControlReference != "" && strings.TrimLeft(f.ControlReference, "0") != strings.TrimLeft(r.controlReference, "0") ||
		f.Reference != "" && f.Reference != r.callerReference ||
		len(f.States) > 0 && !slices.Contains(f.States, r.state) ||
		f.Group != "" && !strings.Contains(r.groups, "\x00"+f.Group+"\x00") ||
		f.Owes != "" && findTask(r.tasks, f.Owes) == nil ||
		!f.Until.IsZero() && r.received >= f.Until.UnixMilli() ||
		!f.Since.IsZero() && r.received < f.Since.UnixMilli() {
		return false
	}
	t := r.traits.Value()
	return t.direction != "" && (f.Direction == "" || f.Direction == t.direction) &&
		(f.Partner == "" || f.Partner == t.partner) &&
		t.lane.Sender.is(f.Sender) && t.lane.Recipient.is(f.Recipient) &&
		(t.lane.Sender.is(f.Party) || t.lane.Recipient.is(f.Party)) &&
		(f.MessageType == "" || strings.Contains(t.messageTypes, "\x00"+f.MessageType+"\x00"))
}

// Search returns the ids of up to limit records, newest first.
func (l *Ledger) Search(ctx context.Context, f Filter, limit int) ([]ID, error) {
	var ids []ID
	for _, s := range l.shards {
		err := s.view(ctx, func() {
			rows := s.candidates(&f)
			end := len(rows)
			if f.Cursor != "" {
				end, _ = searchRows(rows, f.Cursor)
			}
			for found := 0; end > 0 && found < limit; end-- {
				if r := rows[end-1]; f.picks(r) {
					ids = append(ids, r.id)
					found++
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	slices.SortFunc(ids, func(a, b ID) int { return cmp.Compare(b, a) })
	return ids[:min(len(ids), limit)], nil
}

// SearchOpen is as [Ledger.Search], but looks only at the records that are not
// final or have tasks, and gives the oldest first.
func (l *Ledger) SearchOpen(ctx context.Context, f Filter, limit int) ([]ID, error) {
	var ids []ID
	for _, s := range l.shards {
		err := s.view(ctx, func() {
			for r := range s.open {
				if r.id > f.Cursor && f.picks(r) {
					ids = append(ids, r.id)
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	slices.Sort(ids)
	return ids[:min(len(ids), limit)], nil
}

// Page is a list of records as the API gives it.
type Page struct {
	Interchanges []*Record `json:"interchanges"`
	// NextCursor is set if more records follow.
	NextCursor ID `json:"next_cursor,omitempty"`
}

// WithoutContent returns a copy that holds no payload in memory.
func (r *Record) WithoutContent() *Record {
	light := *r
	light.Heading, light.decodedHeading, light.documents = nil, nil, nil
	return &light
}

// Brief returns a copy for a list: without the content and the history.
func (r *Record) Brief() *Record {
	brief := r.WithoutContent()
	brief.History = nil
	return brief
}
