package p7

import (
	"context"
	"errors"
	"slices"

	"example.com/edibridge/x400/ms"
)

const pageSize = 100

// listing is a way to ask for a mailbox's entries. None has a filter: stores
// differ most in those, and an entry's retrieval status must not hide it.
type listing struct {
	attributes []ms.Selection
	paged      bool
}

// listings ask for less and less. A store that refuses one is tried with the next.
var listings = []listing{
	{ms.Select(ms.AttrEntryType, ms.AttrParentSequenceNumber, ms.AttrContentLength, ms.AttrCreationTime), true},
	{ms.Select(ms.AttrEntryType, ms.AttrParentSequenceNumber), true},
	{ms.Select(ms.AttrEntryType), true},
	{ms.Select(), true},
	{ms.Select(ms.AttrEntryType), false},
	{ms.Select(), false},
}

// refusedForGood reports whether the store would answer the same request in the same way.
func refusedForGood(err error) bool {
	if refusal, ok := errors.AsType[*ms.Error](err); ok {
		return !refusal.Temporary()
	}
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Permanent()
	}
	return errors.Is(err, ms.ErrMalformed)
}

// page returns entries from a number on, the oldest first, and whether more may follow.
func (c *collector) page(ctx context.Context, a *Association, from ms.SequenceNumber) (entries []ms.Entry, more bool, err error) {
	var first error
	for i := c.listing; i < len(listings); i++ {
		way := listings[i]
		argument := ms.ListArgument{Attributes: way.attributes}
		if way.paged {
			argument.Selector.Limit = pageSize
		}
		if way.paged && from > 0 {
			argument.Selector.Range.From = &from
		}
		result, err := a.List(ctx, argument)
		if refusedForGood(err) {
			if first == nil {
				first = err
			}
			continue
		} else if err != nil {
			return nil, false, err
		}
		if i != c.listing {
			c.logger.InfoContext(ctx, "the store refused a list, and is asked for less", "error", first)
			c.listing = i
		}
		more = way.paged && (result.Next != nil || len(result.Entries) >= pageSize)
		entries = slices.DeleteFunc(result.Entries, func(e ms.Entry) bool { return e.Number < from })
		slices.SortFunc(entries, func(x, y ms.Entry) int { return int(x.Number - y.Number) })
		entries = slices.CompactFunc(entries, func(x, y ms.Entry) bool { return x.Number == y.Number })
		if more && len(entries) == 0 && from > 0 && len(result.Entries) > 0 {
			first = errors.New("it takes no notice of the range")
			continue
		}
		return entries, more && len(entries) > 0 && entries[len(entries)-1].Number < ms.LastSequenceNumber, nil
	}
	return nil, false, first
}

// wanted reports whether an entry is, for all that the list says, a delivered message or report.
func wanted(listed ms.Entry) bool {
	kind, known := listed.Int(ms.AttrEntryType)
	return listed.Values(ms.AttrParentSequenceNumber) == nil &&
		(!known || ms.EntryType(kind) == ms.DeliveredMessage || ms.EntryType(kind) == ms.DeliveredReport)
}
