package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestTheOperationsOnNATS(t *testing.T) {
	t.Parallel()
	gateway := startSandbox(t, t.TempDir())
	early := gateway.post(order("REFUSE", 1), untilFinal)[0]
	u := gateway.onNATS()

	sent := u.send(order("MILL", 2), "edi-reference: PO-2", "Edi-Priority: urgent", "Edi-Related: "+string(early.ID), natsUntilFinal)
	if sent.State != ledger.Acknowledged || sent.Channel != ledger.ViaNATS || sent.Options["priority"] != "urgent" || sent.Options["related"] != string(early.ID) {
		t.Errorf("sent: %+v", sent)
	}
	if again := u.send(order("MILL", 2)); again.ID != sent.ID || !again.Duplicate {
		t.Errorf("sent again: %+v", again)
	}
	for _, name := range []string{"PO-2", strings.ToLower(string(sent.ID)) + "\n"} {
		if got, want := u.ask("", "status", name), gateway.get(sent.ID, ""); string(got) != strings.TrimSpace(string(want)) {
			t.Errorf("the status of %q is %s, and by HTTP %s", name, got, want)
		}
	}
	if got := u.ask("", "ack", "PO-2"); string(got) != string(gateway.get(sent.ID, "/ack")) {
		t.Errorf("the acknowledgement is %q", got)
	}

	deferred := parse[ledger.Page](t, u.ask("", "send", order("MILL", 3)+order("MILL", 4), "Edi-Reference: later", "Edi-Defer-Until: 1h")).Interchanges
	u.ask("409", "status", "later")
	u.ask("409", "cancel", "PO-2")
	u.ask("", "cancel", string(deferred[0].ID))
	u.ask("", "cancel", "later")
	if list := parse[ledger.Page](t, u.ask("", "status", "", "Edi-Reference: later")).Interchanges; len(list) != 2 || list[0].State != ledger.Cancelled {
		t.Errorf("by reference: %+v", list)
	}

	states := u.states(early.ID, sent.ID, deferred[0].ID, deferred[1].ID)
	for id, got := range states {
		if want := changesOf(gateway.record(id, "")); !slices.Equal(got, want) {
			t.Errorf("the events of %s are %v, and its history has %v", id, got, want)
		}
	}

	for recipient, want := range map[string]ledger.ProbeResult{"MILL:ZZZ": ledger.ProbeReachable, `{"recipient":{"id":"UNKNOWN"}}`: ledger.ProbeUnreachable} {
		id := parse[ledger.Probe](t, u.ask("", "probe", recipient)).ID
		if got := parse[ledger.Probe](t, u.ask("", "status", string(id), natsUntilFinal)); got.Result != want {
			t.Errorf("the probe for %s: %+v", recipient, got)
		}
	}

	for _, bad := range [][]string{
		{"422", "UNZ", "send", strings.TrimSuffix(order("MILL", 5), "UNZ+1+5'")},
		{"400", "Edi-Object", "send", ""},
		{"400", "either", "send", order("MILL", 5), "Edi-Object: a"},
		{"404", "no such object", "send", "", "Edi-Object: a"},
		{"404", "no such object", "send", order("MILL", 5), "Edi-Attachment: a"},
		{"400", "Edi-Defer-Until", "send", order("MILL", 5), "Edi-Defer: 1h"},
		{"400", "non-urgent", "send", order("MILL", 5), "Edi-Priority: high"},
		{"400", "twice", "send", order("MILL", 5), "Edi-Priority: urgent", "edi-priority: normal"},
		{"400", "length of time", "status", "PO-2", "Edi-Wait: soon"},
		{"404", "no interchange", "status", ""},
		{"404", "no interchange", "cancel", "nothing"},
		{"404", "cancelled", "ack", string(deferred[0].ID)},
		{"400", "address", "probe", ""},
		{"404", "not from X.400", "receipt", string(sent.ID)},
		{"400", "acept", "receipt", fmt.Sprintf(`{"id":%q,"acept":false}`, sent.ID)},
		{"400", "one id", "receipt", fmt.Sprintf(`{"id":%q}{"accept":false}`, sent.ID)},
	} {
		if detail := at(t, u.ask(bad[0], bad[2], bad[3], bad[4:]...), "detail"); !strings.Contains(detail, bad[1]) {
			t.Errorf("%q: %s", bad, detail)
		}
	}
	if all := parse[ledger.Page](t, gateway.call(http.StatusOK, http.MethodGet, "", nil)).Interchanges; len(all) != 4 {
		t.Errorf("there are %d records, want 4", len(all))
	}
}

func TestADeliveryOnNATSWaitsForItsReceipt(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	gateway := startSandbox(t, data)
	u := gateway.onNATS()
	small, large := order("ECHO", 1), paddedOrder("ECHO", 2, 1100<<10)
	u.send(small)
	u.put(jetstream.ObjectMeta{Name: "large"}, large)
	u.put(jetstream.ObjectMeta{Name: "note.txt", Headers: nats.Header{"content-type": {"text/plain"}}}, "Use the north gate.")
	if sent := u.send("", "Edi-Object: large", "Edi-Attachment: note.txt"); sent.Attachments[0].Name != "note.txt" || sent.Attachments[0].MediaType != "text/plain" {
		t.Errorf("the attachment is %+v", sent.Attachments)
	}
	if err := u.stream("OBJ_uploads").Purge(t.Context(), jetstream.WithPurgeSequence(3)); err != nil {
		t.Fatal(err)
	}
	u.ask("400", "send", "", "Edi-Object: large")
	u.delivery(2)

	gateway.kill()
	gateway = startSandbox(t, data)
	u = gateway.onNATS()
	first, second := u.delivery(1), u.delivery(2).Headers()
	if string(first.Data()) != small || first.Subject() != "edi.v1.deliver.sandbox" || first.Headers().Get("Edi-Sender") != "4012345000009:14" {
		t.Errorf("the first is %v %q", first.Headers(), first.Data())
	}
	if u.fetch(second.Get("Edi-Object")) != large || u.fetch(second.Get("Edi-Attachment")) != "Use the north gate." {
		t.Errorf("the objects of %v differ from what was sent", second)
	}
	taken, refused := ledger.ID(first.Headers().Get("Edi-Id")), ledger.ID(second.Get("Edi-Id"))
	refusal := fmt.Sprintf(`{"id":%q,"accept":false,"reason":"no such order"}`, refused)
	for range 2 {
		u.ask("", "receipt", string(taken))
		u.ask("", "receipt", refusal)
	}
	u.ask("409", "receipt", string(refused))
	states := u.states(taken, refused)
	if got := fmt.Sprint(states[taken], states[refused]); got != "[received acknowledged] [received refused]" {
		t.Errorf("the events are %s", got)
	}
	if left := u.stream("EDI_DELIVERIES").CachedInfo().State; left.Msgs != 0 || left.LastSeq != 2 || u.count("OBJ_deliveries") != 0 {
		t.Errorf("after the receipts: %+v, and %d parts of objects", left, u.count("OBJ_deliveries"))
	}
	testkit.Eventually(t, "the NN at the originator", func() bool { return strings.Contains(gateway.log(), `"remark":"no such order"`) })
}

// refused wants the server to turn down what act does.
func (u *natsUser) refused(subject string, act func() error) {
	u.t.Helper()
	if err := errors.Join(act(), u.FlushTimeout(testkit.Patience)); err != nil {
		u.t.Fatal(err)
	}
	if err := u.LastError(); !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), fmt.Sprintf("%q", subject)) {
		u.t.Errorf("%s was not refused: %v", subject, err)
	}
}

func TestEachServiceKeepsToItsAccount(t *testing.T) {
	t.Parallel()
	in := installServices(t)
	in.network("")
	gateway := in.serve()
	for name, login := range map[string]nats.Option{
		"nothing": nats.Name("anyone"), "a wrong token": nats.Token("a-wrong-token-of-some-length"),
		"the operator's token": nats.Token(in.secret("operator-token")), "another's name": nats.UserInfo("alderbrook", cedarToken),
	} {
		if _, err := gateway.tryNATS(login); !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("a login with %s: %v", name, err)
		}
	}
	alder, cedar := gateway.onNATS(nats.Token(gateway.token)), gateway.onNATS(nats.UserInfo("Cedar", cedarToken))
	overheard := make(chan *nats.Msg, 100)
	for _, subject := range []string{"_INBOX.>", "edi.v1.events.>", "edi.v1.deliver.>"} {
		if _, err := cedar.ChanSubscribe(subject, overheard); err != nil {
			t.Fatal(err)
		}
	}
	if err := cedar.FlushTimeout(testkit.Patience); err != nil {
		t.Fatal(err)
	}
	sent := alder.send(strings.Replace(order("ECHO", 1), "0915+1'", "0915+1++++1'", 1), "Edi-Reference: PO-1", natsUntilFinal)
	delivered := alder.delivery(1).Headers().Get("Edi-Id")
	probe := parse[ledger.Probe](t, alder.ask("", "probe", "MILL:ZZZ"))
	if !sent.Ack.Due || len(sent.Pending) > 0 {
		t.Errorf("its acknowledgement should wait to be fetched: %+v, %v", sent.Ack, sent.Pending)
	}
	if err := cedar.FlushTimeout(testkit.Patience); err != nil || len(overheard) > 0 {
		t.Errorf("cedar heard %d messages, %v", len(overheard), err)
	}

	for _, request := range [][2]string{{"status", string(sent.ID)}, {"status", "PO-1"}, {"status", string(probe.ID)}, {"cancel", "PO-1"}, {"ack", "PO-1"}, {"receipt", delivered}} {
		cedar.ask("404", request[0], request[1])
	}
	cedar.ask("422", "send", order("MILL", 2))
	cedar.ask("403", "probe", `{"address":"S=someone;P=network;A=sandbox;C=ZZ"}`)
	if events, deliveries := cedar.count("EDI_EVENTS"), cedar.count("EDI_DELIVERIES"); events+deliveries > 0 {
		t.Errorf("cedar's streams hold %d events and %d deliveries", events, deliveries)
	}
	if _, err := cedar.js.Stream(t.Context(), "EDI_LEDGER_0"); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("the ledger's stream: %v", err)
	}
	for _, subject := range []string{
		"edi.v1.events.cedar.acknowledged", "edi.v1.deliver.cedar", "$O.deliveries.C.x", "_INBOX.x", "store.ledger_0.x",
		"$JS.API.STREAM.CREATE.MINE", "$JS.API.STREAM.PURGE.EDI_EVENTS", "$JS.API.STREAM.DELETE.EDI_EVENTS", "$JS.API.STREAM.MSG.DELETE.EDI_DELIVERIES",
	} {
		cedar.refused(subject, func() error { return cedar.Publish(subject, nil) })
	}
	for _, subject := range []string{">", "edi.v1.send", "$SYS.>"} {
		cedar.refused(subject, func() error {
			_, err := cedar.SubscribeSync(subject)
			return err
		})
	}
	// The gateway does not write a reply where the caller may not.
	if err := cedar.PublishRequest("edi.v1.status", "edi.v1.events.cedar.acknowledged", nil); err != nil {
		t.Fatal(err)
	}
	if cedar.ask("404", "status", ""); cedar.count("EDI_EVENTS") > 0 {
		t.Error("a reply was stored as an event")
	}

	// A reload drops cedar's old token, adds a partner, and moves alderbrook's deliveries to its inbox.
	writeFile(t, filepath.Join(in.dir, "secrets", "cedar-token"), cedarToken+"-2")
	writeFile(t, filepath.Join(in.dir, "secrets", "elm-token"), cedarToken+"-elm")
	in.edit("\npartners:\n", "\npartners:\n  - {name: elm, ids: [{id: ELM}], tokens: [{file: secrets/elm-token}]}\n")
	in.edit("    deliver_by: nats\n", "")
	gateway.reloadServices()
	testkit.Eventually(t, "the end of the old token's connection", cedar.IsClosed)
	testkit.Eventually(t, "the delivery to leave the stream", func() bool { return alder.count("EDI_DELIVERIES") == 0 })
	gateway.onNATS(nats.Token(cedarToken+"-2")).ask("404", "status", "PO-1")
	elm := gateway.onNATS(nats.Token(cedarToken + "-elm"))
	elm.states(elm.send(strings.Replace(order("MILL", 3), "4012345000009:14", "ELM", 1)).ID)
	later := alder.send(order("MILL", 4))
	if got := alder.states(later.ID)[sent.ID]; !slices.Equal(got, changesOf(gateway.record(sent.ID, ""))) {
		t.Errorf("after the reload its events are %v", got)
	}

	// One that is removed is cut off, and finds its events when it is put back.
	with := testkit.ReadFile(t, in.config)
	in.edit("  - {name: elm, ids: [{id: ELM}], tokens: [{file: secrets/elm-token}]}\n", "")
	gateway.reloadServices()
	testkit.Eventually(t, "the end of the removed partner's connection", elm.IsClosed)
	if err := os.WriteFile(in.config, with, 0o600); err != nil {
		t.Fatal(err)
	}
	gateway.reloadServices()
	if elm = gateway.onNATS(nats.Token(cedarToken + "-elm")); elm.count("EDI_EVENTS") == 0 {
		t.Error("its events have gone")
	}
	if log := gateway.log(); strings.Contains(log, cedarToken) || strings.Contains(log, "a-wrong-token") || strings.Contains(log, in.secret("operator-token")) {
		t.Error("the log holds a token")
	}
}
