package reply_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"example.com/edibridge/internal/reply"
)

// FuzzRequests wants the caller blamed for whatever cannot be read, and never told to try again.
func FuzzRequests(f *testing.F) {
	f.Add("state=accepted,overdue&direction=to-x400&limit=5&since=2026-03-12&cursor=01ARZ3NDEKTSV4RRFFQ69G5FAV&sender=A:14")
	f.Add(`{"address":"S=orders;A=net;C=ZZ"}`)
	f.Fuzz(func(t *testing.T, text string) {
		values, _ := url.ParseQuery(text) // it gives what it could read
		_, queryErr := reply.ParseQuery(values)
		_, probeErr := reply.ReadProbe(strings.NewReader(text))
		for _, err := range []error{queryErr, probeErr} {
			if err != nil && reply.Explain(err).Status >= http.StatusInternalServerError {
				t.Fatalf("%v is taken for a fault of the gateway", err)
			}
		}
	})
}
