// Command nats sends an EDI file through the gateway, and prints its events until it is settled.
//
//	go run ./examples/nats testdata/orders.edi
//
// NATS_URL and NATS_TOKEN say where and as whom. The sandbox needs neither.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"
)

// record has the fields that a reply's interchange and an event have in common.
type record struct{ ID, State, Detail string }

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: nats FILE")
	}
	if err := send(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func send(path string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	file, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	conn, err := nats.Connect(cmp.Or(os.Getenv("NATS_URL"), nats.DefaultURL), nats.Token(os.Getenv("NATS_TOKEN")), nats.Timeout(time.Minute))
	if err != nil {
		return err
	}
	defer conn.Close()

	// The reply comes once the file is on disk. Without one, send it again: it is not doubled.
	reply, err := conn.RequestMsgWithContext(ctx, &nats.Msg{Subject: "edi.v1.send", Data: file, Header: nats.Header{"Edi-Priority": {"normal"}}})
	if err != nil {
		return err
	}
	if reply.Header.Get(micro.ErrorCodeHeader) != "" {
		return fmt.Errorf("the gateway said no: %s", reply.Data)
	}
	var sent struct{ Interchanges []record }
	if err := json.Unmarshal(reply.Data, &sent); err != nil {
		return err
	}
	return follow(ctx, conn, sent.Interchanges[0].ID)
}

// follow reads the events from the first. A service that runs on has a durable consumer instead.
func follow(ctx context.Context, conn *nats.Conn, id string) error {
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	events, err := js.OrderedConsumer(ctx, "EDI_EVENTS", jetstream.OrderedConsumerConfig{})
	if err != nil {
		return err
	}
	messages, err := events.Messages()
	if err != nil {
		return err
	}
	defer messages.Stop()
	for {
		msg, err := messages.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		var event record
		if err := json.Unmarshal(msg.Data(), &event); err != nil {
			return err
		}
		if event.ID != id {
			continue
		}
		fmt.Printf("%s %s: %s\n", event.ID, event.State, event.Detail)
		switch event.State {
		case "acknowledged":
			return nil
		case "refused", "undeliverable", "cancelled":
			return fmt.Errorf("it is %s", event.State)
		}
	}
}
