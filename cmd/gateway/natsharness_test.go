package main

import (
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// natsUser is a service, as a user would write it with the client library.
type natsUser struct {
	*nats.Conn
	t  *testing.T
	js jetstream.JetStream
}

func (p *process) tryNATS(options ...nats.Option) (*nats.Conn, error) {
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	return nats.Connect(p.NATS, append(options, nats.NoReconnect(), nats.Timeout(testkit.Patience), quiet)...)
}

func (p *process) onNATS(options ...nats.Option) *natsUser {
	p.t.Helper()
	conn, err := p.tryNATS(options...)
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(testkit.Patience))
	if err != nil {
		p.t.Fatal(err)
	}
	return &natsUser{conn, p.t, js}
}

// try takes headers as "Name: value".
func (u *natsUser) try(operation, payload string, headers ...string) (*nats.Msg, error) {
	msg := nats.NewMsg("edi.v1." + operation)
	msg.Data = []byte(payload)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		msg.Header.Add(name, value)
	}
	return u.RequestMsg(msg, 2*testkit.Patience)
}

// ask wants an error code, or none.
func (u *natsUser) ask(code, operation, payload string, headers ...string) []byte {
	u.t.Helper()
	reply, err := u.try(operation, payload, headers...)
	if err != nil {
		u.t.Fatalf("%s: %v", operation, err)
	}
	if got := reply.Header.Get(micro.ErrorCodeHeader); got != code {
		u.t.Fatalf("%s %.60q %q: code %q, want %q: %s", operation, payload, headers, got, code, reply.Data)
	}
	return reply.Data
}

func (u *natsUser) send(file string, headers ...string) *ledger.Record {
	u.t.Helper()
	return parse[ledger.Page](u.t, u.ask("", "send", file, headers...)).Interchanges[0]
}

const natsUntilFinal = "Edi-Wait: 60s"

func (u *natsUser) stream(name string) jetstream.Stream {
	u.t.Helper()
	stream, err := u.js.Stream(u.t.Context(), name)
	if err != nil {
		u.t.Fatal(err)
	}
	return stream
}

func (u *natsUser) count(stream string) uint64 { return u.stream(stream).CachedInfo().State.Msgs }

// read gives each message of a stream, from the first, until done is true.
func (u *natsUser) read(stream string, done func(jetstream.Msg) bool) {
	u.t.Helper()
	ctx, cancel := context.WithTimeout(u.t.Context(), 2*testkit.Patience)
	defer cancel()
	consumer, err := u.stream(stream).OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{})
	if err != nil {
		u.t.Fatal(err)
	}
	messages, err := consumer.Messages()
	if err != nil {
		u.t.Fatal(err)
	}
	defer messages.Stop()
	for {
		if msg, err := messages.Next(jetstream.NextContext(ctx)); err != nil {
			u.t.Fatalf("read %s: %v", stream, err)
		} else if done(msg) {
			return
		}
	}
}

// states reads the events until each of the records is final, and returns those of all records.
func (u *natsUser) states(ids ...ledger.ID) map[ledger.ID][]ledger.State {
	u.t.Helper()
	states, open := map[ledger.ID][]ledger.State{}, slices.Clone(ids)
	u.read("EDI_EVENTS", func(msg jetstream.Msg) bool {
		var e ledger.Record
		if err := json.Unmarshal(msg.Data(), &e); err != nil || msg.Subject() != fmt.Sprintf("edi.v1.events.%s.%s", e.Partner, e.State) {
			u.t.Fatalf("%v on %s: %s", err, msg.Subject(), msg.Data())
		}
		if states[e.ID] = append(states[e.ID], e.State); e.State.Final() {
			open = slices.DeleteFunc(open, func(id ledger.ID) bool { return id == e.ID })
		}
		return len(open) == 0
	})
	return states
}

func (u *natsUser) delivery(controlReference int) (found jetstream.Msg) {
	u.t.Helper()
	u.read("EDI_DELIVERIES", func(msg jetstream.Msg) bool {
		found = msg
		return msg.Headers().Get("Edi-Control-Reference") == fmt.Sprint(controlReference)
	})
	return found
}

func (u *natsUser) bucket(name string) jetstream.ObjectStore {
	u.t.Helper()
	bucket, err := u.js.ObjectStore(u.t.Context(), name)
	if err != nil {
		u.t.Fatal(err)
	}
	return bucket
}

func (u *natsUser) put(meta jetstream.ObjectMeta, content string) {
	u.t.Helper()
	ctx, cancel := context.WithTimeout(u.t.Context(), 5*testkit.Patience)
	defer cancel()
	if _, err := u.bucket("uploads").Put(ctx, meta, strings.NewReader(content)); err != nil {
		u.t.Fatal(err)
	}
}

func (u *natsUser) fetch(name string) string {
	u.t.Helper()
	content, err := u.bucket("deliveries").GetString(u.t.Context(), name)
	if err != nil {
		u.t.Fatal(err)
	}
	return content
}

// changesOf lists the states that a record's history went through.
func changesOf(r *ledger.Record) (states []ledger.State) {
	for _, e := range r.History {
		states = append(states, e.State)
	}
	return slices.Compact(states)
}

// paddedOrder is an order of about so many bytes.
func paddedOrder(recipient string, reference, size int) string {
	const line = "FTX+AAI+++Keep dry and off the floor'"
	lines := size / len(line)
	return strings.Replace(order(recipient, reference), "UNT+3", fmt.Sprint(strings.Repeat(line, lines), "UNT+", lines+3), 1)
}

const cedarToken = "the-token-of-the-second-service"

// installServices has two partners on NATS: alderbrook, which gets its deliveries there, and cedar.
func installServices(t *testing.T) *installation {
	t.Helper()
	in := install(t)
	writeFile(t, filepath.Join(in.dir, "secrets", "cedar-token"), cedarToken)
	in.edit("\npartners:\n", "\nnats: {listen: '127.0.0.1:0'}\npartners:\n  - {name: cedar, ids: [{id: CEDAR}], tokens: [{file: secrets/cedar-token}]}\n")
	in.edit("- name: alderbrook\n", "- name: alderbrook\n    deliver_by: nats\n")
	in.edit("    ids:\n", "    ids:\n      - {id: ECHO}\n")
	in.edit("\nroutes:\n", "\nroutes:\n  - {recipient: {id: '4012345000009'}, address: 'S=recipient;P=network;A=sandbox;C=ZZ'}\n")
	return in
}

func (p *process) reloadServices() {
	p.t.Helper()
	const done = "configuration reloaded"
	before := strings.Count(p.log(), done)
	if err := p.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		p.t.Fatal(err)
	}
	testkit.Eventually(p.t, "the reload", func() bool { return strings.Count(p.log(), done) > before })
}
