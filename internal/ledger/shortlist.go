package ledger

import (
	"cmp"
	"slices"
	"strings"
)

// shortlists spare a search by control reference, or by the sender's own, a look
// at every row. Each list is in the order of ids.
type shortlists map[shortlistKey][]*row

type shortlistKey struct {
	text      string
	isCallers bool
}

func byControlReference(text string) shortlistKey {
	return shortlistKey{text: strings.TrimLeft(text, "0")}
}

func (r *row) shortlistKeys() []shortlistKey {
	keys := []shortlistKey{byControlReference(r.controlReference)}
	if r.callerReference != "" {
		keys = append(keys, shortlistKey{r.callerReference, true})
	}
	return keys
}

func searchRows(rows []*row, id ID) (int, bool) {
	return slices.BinarySearchFunc(rows, id, func(r *row, id ID) int { return cmp.Compare(r.id, id) })
}

func (lists shortlists) add(r *row) {
	for _, key := range r.shortlistKeys() {
		at, _ := searchRows(lists[key], r.id)
		lists[key] = slices.Insert(lists[key], at, r)
	}
}

// drop goes through each list once, however many of its rows have gone.
func (lists shortlists) drop(gone map[ID]*row) {
	keys := map[shortlistKey]bool{}
	for _, r := range gone {
		for _, key := range r.shortlistKeys() {
			keys[key] = true
		}
	}
	for key := range keys {
		if lists[key] = slices.DeleteFunc(lists[key], func(r *row) bool { return gone[r.id] != nil }); len(lists[key]) == 0 {
			delete(lists, key)
		}
	}
}

// candidates returns, in the order of ids, rows among which are all that a filter picks.
func (s *shard) candidates(f *Filter) []*row {
	switch {
	case f.Reference != "":
		return s.shortlists[shortlistKey{f.Reference, true}]
	case f.ControlReference != "":
		return s.shortlists[byControlReference(f.ControlReference)]
	default:
		return s.rows
	}
}
