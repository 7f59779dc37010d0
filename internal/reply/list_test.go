package reply_test

import (
	"net/http"
	"net/url"
	"testing"

	"example.com/edibridge/internal/reply"
)

func FuzzQuery(f *testing.F) {
	for _, seed := range []string{"state=refused,overdue&limit=5000", "date=2026-03-12", "date=2026-03-12&since=1h", "until=7d&cursor=x", "limit=-1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		values, _ := url.ParseQuery(text)
		q, err := reply.ParseQuery(values)
		if err != nil {
			if p := reply.Explain(err); p.Status != http.StatusBadRequest || len(p.Detail) > 2000 {
				t.Fatalf("%+v", p)
			}
		} else if q.Limit < 1 || q.Limit > 1000 || q.Cursor != "" && !q.Cursor.Valid() {
			t.Fatalf("%+v", q)
		}
	})
}
