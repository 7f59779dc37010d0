package p7

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"example.com/edibridge/x400/ms"
)

// Each of these stores departs from ours in a way that X.413 allows or that is easy to get wrong.
func TestCollectsFromStoresThatDiffer(t *testing.T) {
	t.Parallel()
	lacking := func(types ...ms.AttributeType) func(*ms.ListArgument) error {
		return func(a *ms.ListArgument) error {
			if i := slices.IndexFunc(types, func(t ms.AttributeType) bool { return asks(a.Attributes, t) }); i >= 0 {
				return ms.Refuse(ms.Fault{Problem: ms.UnavailableAttribute, Attribute: types[i]})
			}
			return nil
		}
	}
	changing := func(change func(*ms.ListArgument)) func(*ms.ListArgument) error {
		return func(a *ms.ListArgument) error {
			change(a)
			return nil
		}
	}
	for name, c := range map[string]struct {
		before func(*ms.ListArgument) error
		after  func(*ms.ListResult)
	}{
		"has no content-length": {before: lacking(ms.AttrContentLength)},
		"lists no attribute":    {before: lacking(ms.AttrEntryType)},
		"drops the attributes":  {before: changing(func(a *ms.ListArgument) { a.Attributes = ms.Select() })},
		"lists child entries":   {before: changing(func(a *ms.ListArgument) { a.Selector.Children = true })},
		"lists submissions":     {before: changing(func(a *ms.ListArgument) { a.Class = ms.StoredMessage })},
		"has short pages":       {before: changing(func(a *ms.ListArgument) { a.Selector.Limit = 2 })},
		"ignores the limit":     {before: changing(func(a *ms.ListArgument) { a.Selector.Limit = 0 })},
		"ignores the range": {before: changing(func(a *ms.ListArgument) {
			a.Class, a.Selector = ms.StoredMessage, ms.Selector{Limit: min(a.Selector.Limit, 2)}
		})},
		"takes no selector": {before: func(a *ms.ListArgument) error {
			if a.Selector != (ms.Selector{}) {
				return &ms.Error{Code: ms.CodeInvalidParameters}
			}
			return nil
		}},
		"lists the newest first": {after: func(r *ms.ListResult) { slices.Reverse(r.Entries) }},
		"lists entries twice":    {after: func(r *ms.ListResult) { r.Entries = append(r.Entries, r.Entries...) }},
		"lists one that is gone": {after: func(r *ms.ListResult) { r.Entries = append(r.Entries, ms.Entry{Number: ms.LastSequenceNumber}) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, in, returning := newProvider(t), new(inbox), report("r")
			p.offer = func(offer *ms.BindResult) { *offer = ms.BindResult{} }
			p.list = func(ctx context.Context, a ms.ListArgument) (r ms.ListResult, err error) {
				if c.before != nil {
					if err := c.before(&a); err != nil {
						return r, err
					}
				}
				if r, err = p.Store.List(ctx, a); c.after != nil {
					c.after(&r)
				}
				return r, err
			}
			for range 2 {
				must(p.Submit(t.Context(), must(order())))
			}
			returning.Returned, returning.ReturnedSize = invoice("x").Content, invoice("x").ContentSize
			check(t, p.Deliver(returning))
			want := []string{"report on r"}
			for i := range 4 {
				want = append(want, fmt.Sprint("inv-", i))
				check(t, p.Deliver(invoice(want[i+1])))
			}
			stop := run(t, NewLink(p.serve(Edition1994), Options{Deliver: in.deliver, Poll: never}))
			p.awaitLeft(0)
			stop()
			in.expect(t, want...)
			kept := must(p.Summarize(t.Context(), ms.SummarizeArgument{Class: ms.Submission})).Count
			if trouble := p.log.count("level=ERROR") + p.log.count("level=WARN"); trouble != 0 || kept != 2 {
				t.Errorf("%d submissions are kept; log:\n%s", kept, &p.log.text)
			}
		})
	}
}
