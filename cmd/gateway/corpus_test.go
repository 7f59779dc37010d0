//go:build long || race

package main

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestInspectGivesEveryVerdict(t *testing.T) {
	t.Parallel()
	for _, c := range testkit.EDICases(t) {
		r := run(t, "", "inspect", "--json", c.Path)
		if c.Verdict == testkit.Refuse {
			if r.code != exitRefused || r.stdout != "" || !strings.Contains(r.stderr, "byte offset") {
				t.Errorf("%s should be refused: %+v", c.Name, r)
			}
			continue
		}
		var got []testkit.EDIInterchange
		var warnings []string
		for line := range strings.Lines(r.stdout) {
			got = append(got, parse[testkit.EDIInterchange](t, []byte(line)))
			warnings = append(warnings, parse[ledger.Summary](t, []byte(line)).Warnings...)
		}
		if diff := cmp.Diff(c.Interchanges, got); r.code != 0 || diff != "" || (len(warnings) > 0) != (c.Verdict == testkit.AcceptWithWarning) {
			t.Errorf("%s should be %s; it has the warnings %q. %s%s", c.Name, c.Verdict, warnings, r.stderr, diff)
		}
	}
}

// postCorpus posts every outside file, and returns the records of those that pass.
func postCorpus(t *testing.T, gateway *process) (records []*ledger.Record) {
	t.Helper()
	for _, c := range testkit.EDICases(t) {
		file := testkit.ReadFile(t, c.Path)
		if c.Verdict == testkit.Refuse {
			gateway.call(http.StatusUnprocessableEntity, http.MethodPost, "", bytes.NewReader(file))
			continue
		}
		posted := gateway.post(string(file), untilFinal)
		if len(posted) != len(c.Interchanges) {
			t.Fatalf("%s became %d records", c.Name, len(posted))
		}
		for _, r := range posted {
			payload := gateway.get(r.ID, "/payload")
			var found bool
			if _, file, found = bytes.Cut(file, payload); !found || !isWhole(payload, r) || r.State != ledger.Acknowledged {
				t.Errorf("%s is %s, with the payload %.40q…%q", c.Name, r.State, payload, payload[max(0, len(payload)-40):])
			}
		}
		records = append(records, posted...)
	}
	return records
}

// isWhole looks for the header and the trailer without the scanner's help.
func isWhole(payload []byte, r *ledger.Record) bool {
	text := strings.NewReplacer("\r", "", "\n", "").Replace(string(payload))
	tags := map[interchange.Syntax][]string{interchange.EDIFACT: {"UN", "UNZ"}, interchange.X12: {"ISA", "IEA"}, interchange.TRADACOMS: {"STX", "END"}}[r.Syntax]
	return strings.HasPrefix(text, tags[0]) && strings.Contains(text[max(0, len(text)-50):], tags[1])
}

func TestEveryOutsideFileMakesTheWholeTrip(t *testing.T) {
	t.Parallel()
	gateway := startSandbox(t, t.TempDir())
	var acks [][]byte
	var answered []*ledger.Record
	records := postCorpus(t, gateway)
	for _, r := range records {
		isAck := !slices.ContainsFunc(r.MessageTypes, func(kind string) bool { return kind != "CONTRL" && kind != "997" && kind != "999" })
		isAck = isAck && (r.Messages > 0 || bytes.Contains(gateway.get(r.ID, "/payload"), []byte("TA1")))
		if isAck || r.Syntax == interchange.TRADACOMS {
			gateway.call(http.StatusNotFound, http.MethodGet, "/"+string(r.ID)+"/ack", nil)
			continue
		}
		ack := gateway.get(r.ID, "/ack")
		scanned, err := interchange.ScanAll(bytes.NewReader(ack), interchange.Limits{})
		if err != nil || len(scanned) != 1 {
			t.Fatalf("%q: %v", ack, err)
		}
		mirror := func(p ledger.Party) ledger.Party {
			if r.Syntax == interchange.X12 {
				p.ID = strings.TrimSpace(p.ID[:min(len(p.ID), 15)]) // the width of ISA06 and ISA08
			}
			return p
		}
		if s := ledger.Summarize(scanned[0]); s.Sender != mirror(r.Recipient) || s.Recipient != mirror(r.Sender) || s.AckRequested {
			t.Errorf("%q does not mirror %v and %v", ack, r.Sender, r.Recipient)
		}
		acks, answered = append(acks, ack), append(answered, r)
	}
	for i, judged := range testkit.JudgeAcks(t, acks) {
		segment, accepted := judged.Segment("UCI"), "8"
		if answered[i].Syntax == interchange.X12 {
			segment, accepted = judged.Segment("TA1"), "A"
		}
		if len(segment) < 5 || segment[4] != accepted || strings.TrimLeft(segment[1], "0 ") != strings.TrimLeft(answered[i].ControlReference, "0 ") {
			t.Errorf("the outside parser reads %q in %q", segment, acks[i])
		}
	}
	t.Logf("%d interchanges were acknowledged, %d of them with a CONTRL or TA1", len(records), len(acks))
}
