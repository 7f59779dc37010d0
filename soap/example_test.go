package soap_test

import (
	"fmt"
	"log"
	"time"

	"example.com/edibridge/soap"
)

func Example() {
	now := time.Date(2026, time.March, 1, 10, 0, 0, 0, time.UTC)
	order := &soap.Message{
		Header: soap.Header{
			From:  soap.Party{IDs: []soap.PartyID{{Value: "urn:example:birch-press"}}},
			To:    soap.Party{IDs: []soap.PartyID{{Value: "urn:example:alder-mill"}}},
			CPAID: "birch-alder", ConversationID: "order-17", Service: "Test", Action: "PurchaseOrder",
			MessageID: "1@birch.example", Timestamp: now, DuplicateElimination: true,
		},
		AckRequested: []soap.AckRequested{{Actor: soap.ActorToPartyMSH}},
	}
	order.Attach(soap.Part{ContentType: "text/xml", Data: []byte("<PurchaseOrder/>")}, soap.Reference{})
	contentType, body, err := order.Write()
	if err != nil {
		log.Fatal(err)
	}

	// At the mill:
	received, err := soap.Read(contentType, body, soap.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %s\n", received.Kind(), received.Payloads()[0].Data)
	ack := received.Acknowledge("2@alder.example", now)
	fmt.Printf("%s of %s\n", ack.Kind(), ack.Acknowledgments[0].RefToMessageID)
	// Output:
	// business message: <PurchaseOrder/>
	// Acknowledgment of 1@birch.example
}
