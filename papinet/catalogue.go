package papinet

import (
	"slices"
	"strings"
)

const businessAcknowledgement = "BusinessAcknowledgement"

// IsBusinessAcknowledgement reports whether a document of this type answers
// another, and so ends that one's conversation. Either spelling counts.
func IsBusinessAcknowledgement(documentType string) bool {
	return strings.EqualFold(documentType, businessAcknowledgement) || strings.EqualFold(documentType, "BusinessAcknowledgment")
}

// A direction lists the parties that may send and receive a type of document, best first.
type direction struct{ from, to []string }

var (
	buyer    = []string{"BuyerParty", "BillToParty"}
	supplier = []string{"SupplierParty"}

	toSupplier = direction{buyer, supplier}
	toBuyer    = direction{supplier, buyer}
	// eitherWay documents must name their SenderParty and ReceiverParty.
	eitherWay = direction{}

	partyElements = []string{"SenderParty", "ReceiverParty", "BuyerParty", "BillToParty", "SupplierParty"}
)

// directions has the e-documents that are known without a namespace, by stem.
var directions = map[string]direction{
	"CallOff":       toSupplier,
	"Complaint":     toSupplier,
	"GoodsReceipt":  toSupplier,
	"PurchaseOrder": toSupplier,
	"RFQ":           toSupplier,
	"Usage":         toSupplier,

	"CallOffConfirmation": toBuyer,
	"ComplaintResponse":   toBuyer,
	"CreditDebitNote":     toBuyer,
	"DeliveryMessage":     toBuyer,
	"Invoice":             toBuyer,
	"OrderConfirmation":   toBuyer,
	"OrderStatus":         toBuyer,
	"ProductQuality":      toBuyer,
	"RFQResponse":         toBuyer,

	"Availability":                     eitherWay,
	"BookSpecification":                eitherWay,
	"BusinessAcceptance":               eitherWay,
	businessAcknowledgement:            eitherWay,
	"BusinessAcknowledgment":           eitherWay,
	"Calendar":                         eitherWay,
	"CoLoading":                        eitherWay,
	"Contract":                         eitherWay,
	"DeliveryInstruction":              eitherWay,
	"DeliveryPlanning":                 eitherWay,
	"InfoRequest":                      eitherWay,
	"InventoryChange":                  eitherWay,
	"InventoryDispositionInstructions": eitherWay,
	"InventoryStatus":                  eitherWay,
	"LoadAvailable":                    eitherWay,
	"LoadTender":                       eitherWay,
	"LoadTenderResponse":               eitherWay,
	"LoadingInstruction":               eitherWay,
	"MeasuringInstruction":             eitherWay,
	"MeasuringTicket":                  eitherWay,
	"PackingList":                      eitherWay,
	"Planning":                         eitherWay,
	"ProductAttributes":                eitherWay,
	"ProductPerformance":               eitherWay,
	"ScaleTicket":                      eitherWay,
	"ServiceInstruction":               eitherWay,
	"ShipmentStatus":                   eitherWay,
	"ShippingInstructions":             eitherWay,
}

// commonNames are the root elements that many other formats have too.
var commonNames = []string{
	"Availability", "Calendar", "Complaint", "Contract", "GoodsReceipt", "InfoRequest", "InventoryStatus", "Invoice",
	"OrderConfirmation", "OrderStatus", "PackingList", "Planning", "PurchaseOrder", "RFQ", "ShipmentStatus", "Usage",
}

// stemOf drops a market's suffix: an InvoiceWood has an InvoiceNumber.
func stemOf(documentType string) string {
	return strings.TrimSuffix(strings.TrimSuffix(documentType, "Wood"), "Book")
}

func isKnown(documentType string) bool {
	_, known := directions[stemOf(documentType)]
	return known
}

// documentNames are the elements that identify one type of document.
type documentNames struct {
	stem           string
	group          string // may hold the number and the date
	numbers, dates []string
}

func namesOf(documentType string) *documentNames {
	stem := stemOf(documentType)
	return &documentNames{
		stem:    stem,
		group:   stem + "Information",
		numbers: []string{documentType + "Number", stem + "Number", stem + "MessageNumber"},
		dates:   []string{stem + "IssuedDate", stem + "IssueDate", stem + "Date", stem + "MessageDate"},
	}
}

func (d *documentNames) wanted(name string) bool {
	return slices.Contains(partyElements, name) || slices.Contains(detailElements, name) || strings.HasSuffix(name, "Header") ||
		name == d.group || slices.Contains(d.numbers, name) || slices.Contains(d.dates, name)
}

// detailElements make up a party or a date.
var detailElements = []string{"PartyIdentifier", "NameAddress", "Name1", "Date", "Year", "Month", "Day", "Time"}

var keptAttributes = []string{
	"PartyIdentifierType", "TransmissionProtocol", "TransmissionMode", "MessageName", "DocumentName", "TestFlag", "Type",
}
