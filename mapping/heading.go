package mapping

import (
	"example.com/edibridge/interchange"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

// Addressing is what a heading needs and an interchange does not say.
type Addressing struct {
	// ID is the EDIM's local identifier, which the originator must never use
	// for another. [Envelope] takes 1 to 32 characters of a PrintableString.
	ID                    string
	Originator, Recipient address.Name
}

// row is a row of Table K.1: a heading field, the data element that it comes
// from in each syntax, and how it is filled.
type row struct {
	field               string
	edifact, untdi, x12 string
	fill                func(*draft)
}

// none marks a field that a syntax lacks.
const none = ""

// tableK1 is X.435 Annex K, Table K.1, in its order of rows and columns.
var tableK1 = []row{
	{"Service String Advice", "UNA", none, "ISA separators", (*draft).serviceStringAdvice},
	{"Syntax Identifier", "UNB S001", "STX STDS", "ISA11, ISA12", (*draft).syntaxIdentifier},
	{"Interchange Sender", "UNB S002", "STX FROM", "ISA05, ISA06", (*draft).interchangeSender},
	{"Interchange Recipient", "UNB S003", "STX UNTO", "ISA07, ISA08", (*draft).interchangeRecipient},
	{"Date And Time Of Preparation", "UNB S004", "STX TRDT", "ISA09, ISA10", (*draft).preparationTime},
	{"Interchange Control Reference", "UNB 0020", "STX SNRF", "ISA13", (*draft).controlReference},
	{"Recipient Reference", "UNB S005", "STX RCRF", "ISA03, ISA04", (*draft).recipientReference},
	{"Application Reference", "UNB 0026", "STX APRF", none, (*draft).applicationReference},
	{"Processing Priority Code", "UNB 0029", "STX PRCD", none, (*draft).processingPriority},
	{"Acknowledgement Request", "UNB 0031", none, "ISA14", (*draft).acknowledgementRequest},
	{"Communications Agreement ID", "UNB 0032", none, none, (*draft).communicationsAgreement},
	{"Test Indicator", "UNB 0035", none, "ISA15", (*draft).testIndicator},
	{"Authorization Information", none, none, "ISA01, ISA02", (*draft).authorization},
}

// messageTypeRow is X.435 §8.2.13, which Table K.1 does not list.
var messageTypeRow = row{"EDI Message Type", "UNH 0065", "MHD TYPE", "ST01", (*draft).messageTypes}

func (r row) source(syntax interchange.Syntax) string {
	switch syntax {
	case interchange.EDIFACT:
		return r.edifact
	case interchange.TRADACOMS:
		return r.untdi
	case interchange.X12:
		return r.x12
	case PapiNet:
		return papiNetSources[r.field]
	}
	return none
}

// Source names the data elements that a heading's field comes from in a syntax,
// or returns nothing if that has none. field is as Table K.1 spells it.
func Source(field string, syntax interchange.Syntax) string {
	for _, r := range append([]row{messageTypeRow}, tableK1...) {
		if r.field == field {
			return r.source(syntax)
		}
	}
	return none
}

// Heading returns the heading of the EDIM that carries an interchange. It asks
// its one recipient for a PN, an NN and an FN, and lets it pass on responsibility.
//
// A value that its field cannot hold is left out, never cut short, and a
// warning says so; no warning shows a password. So the heading can be written
// whatever env holds, if a is valid.
func Heading(env *interchange.Envelope, a Addressing) (h pedi.Heading, warnings []string) {
	d := draft{
		env: env,
		heading: pedi.Heading{
			ThisEDIM:     pedi.Identifier{User: a.Originator, Local: a.ID},
			Originator:   a.Originator,
			BodyPartType: bodyPartType(env.Syntax, env.Charset),
		},
		recipient: pedi.Recipient{
			Name:          a.Recipient,
			Action:        pedi.ForAction,
			Notifications: pedi.RequestPN | pedi.RequestNN | pedi.RequestFN,
			// Without it no FN can come (X.435 §8.2.3.4).
			ResponsibilityPassingAllowed: true,
		},
	}
	for _, r := range tableK1 {
		d.apply(r)
	}
	d.apply(messageTypeRow)
	d.heading.Recipients = []pedi.Recipient{d.recipient}
	if env.Syntax == PapiNet {
		return d.heading, nil // the document, or its [EbMS], holds each value whole
	}
	return d.heading, d.warnings
}

// bodyPartType follows X.435 §8.2.6. A character set that has no type of its
// own in a syntax travels as that syntax's octets.
func bodyPartType(syntax interchange.Syntax, charset interchange.Charset) pedi.BodyPartType {
	switch {
	case syntax == interchange.EDIFACT && charset == interchange.ISO646:
		return pedi.EDIFACTISO646
	case syntax == interchange.EDIFACT && charset.ISO8859Part() != 0:
		return pedi.EDIFACT8859(charset.ISO8859Part())
	case syntax == interchange.EDIFACT:
		return pedi.EDIFACTOctet
	case syntax == interchange.X12 && charset == interchange.ISO646:
		return pedi.X12ISO646
	case syntax == interchange.X12 && charset == interchange.EBCDIC:
		return pedi.X12EBCDIC
	case syntax == interchange.X12:
		return pedi.X12Octet
	case syntax == interchange.TRADACOMS && charset == interchange.ISO646:
		return pedi.UNTDIISO646
	case syntax == interchange.TRADACOMS:
		return pedi.UNTDIOctet
	case syntax == PapiNet:
		return pedi.PrivateOctet
	}
	return pedi.UndefinedOctet
}
