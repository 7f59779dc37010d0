package papinet_test

import (
	"fmt"
	"strings"

	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

func ExampleReadDocument() {
	const invoice = `<Invoice><InvoiceHeader>
	  <InvoiceNumber>INV-5120</InvoiceNumber>
	  <SupplierParty><PartyIdentifier PartyIdentifierType="AssignedByBuyer">MILL</PartyIdentifier></SupplierParty>
	  <BuyerParty><PartyIdentifier PartyIdentifierType="DunsNumber">000000017</PartyIdentifier></BuyerParty>
	</InvoiceHeader></Invoice>`

	d, err := papinet.ReadDocument(strings.NewReader(invoice), "", papinet.Limits{Size: 1 << 20})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(d.Type, d.Number, "from", d.Senders, "to", d.Receivers)
	// Output: Invoice INV-5120 from [{AssignedByBuyer MILL}] to [{DunsNumber 000000017}]
}

func ExampleCompose() {
	h := papinet.Compose(soap.Header{MessageID: "1@mill.example"}, papinet.Reading{DocumentType: "Invoice", Test: true})
	fmt.Println(h.CPAID, h.ConversationID, h.Service, h.Action, h.DuplicateElimination)
	// Output: papiNetBasicCPA 1@mill.example Test Invoice true
}
