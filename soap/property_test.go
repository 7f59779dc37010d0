package soap_test

import (
	"encoding/xml"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/soap"
)

// draws makes messages from two kinds of text.
type draws struct {
	*rapid.T
	texts, uris *rapid.Generator[string]
}

var (
	// What comes back unchanged: no blanks around it, and only what XML can hold.
	tidyTexts = rapid.StringMatching(`[a-z<&"ä]([a-z<>&"'\]% \t\r\nß😀]{0,8}[a-z>;])?`)
	tidyURIs  = rapid.StringMatching(`(urn:|http://example\.com/)[a-z&'ä]{1,6}(#[a-z]{1,3})?`)

	anyTexts = rapid.String().Filter(func(s string) bool { return strings.Trim(s, " \t\r\n") != "" })
	anyURIs  = rapid.OneOf(anyTexts, rapid.StringMatching(`(cid:|http://|//|a)[a1:/?#@%\[\] .+]{0,8}`))

	names      = rapid.StringMatching(`[a-cÄ_][a-c0-9.é-]{0,4}`)
	contentIDs = rapid.StringMatching(`[a-zA-Z%@/#?ä]([a-zA-Z0-9%@ <>"]{0,6}[a-z])?`)
	filenames  = rapid.StringMatching(`[a-z"\\;ä \r\n*%']{0,8}`)
	instants   = rapid.Int64Range(0, 1<<62)
	payloads   = rapid.SliceOfN(rapid.OneOf(rapid.Byte(), rapid.SampledFrom([]byte("\r\n-"))), 0, 20)
)

func (d draws) text() string { return d.texts.Draw(d.T, "text") }
func (d draws) uri() string  { return d.uris.Draw(d.T, "uri") }
func (d draws) yes() bool    { return rapid.Bool().Draw(d.T, "yes") }
func (d draws) time() time.Time {
	return time.Unix(0, instants.Draw(d.T, "time")).In(time.FixedZone("", -5*3600))
}

func pick[T any](d draws, from ...T) T { return rapid.SampledFrom(from).Draw(d.T, "pick") }

func maybe[T any](d draws, draw func() T) (value T) {
	if d.yes() {
		value = draw()
	}
	return value
}

func some[T any](d draws, draw func() T) (values []T) {
	for range pick(d, 0, 1, 2) {
		values = append(values, draw())
	}
	return values
}

func (d draws) party() soap.Party {
	id := func() soap.PartyID { return soap.PartyID{Type: maybe(d, d.text), Value: d.text()} }
	return soap.Party{IDs: append(some(d, id), id()), Role: maybe(d, d.text)}
}

func (d draws) description() soap.Description {
	return soap.Description{Lang: pick(d, "en", "sv-FI"), Text: d.text()}
}

func (d draws) element(space string, depth int) soap.Element {
	e := soap.Element{Name: xml.Name{Space: space, Local: names.Draw(d.T, "name")}, Text: maybe(d, d.text)}
	for _, space := range []string{"", "urn:p", "urn:q"} {
		if d.yes() {
			e.Attr = append(e.Attr, xml.Attr{Name: xml.Name{Space: space, Local: names.Draw(d.T, "name")}, Value: d.text()})
		}
	}
	if depth > 0 {
		e.Children = some(d, func() soap.Element { return d.element(pick(d, "", "urn:p", "urn:q"), depth-1) })
	}
	return e
}

func (d draws) acknowledgment() soap.Acknowledgment {
	return soap.Acknowledgment{
		Actor: pick(d, "", soap.ActorNextMSH, soap.ActorToPartyMSH), Timestamp: d.time(), RefToMessageID: d.text(),
		From: maybe(d, d.party),
		References: some(d, func() soap.Digest {
			return soap.Digest{URI: maybe(d, d.uri), Algorithm: d.uri(), Value: []byte(d.text())}
		}),
	}
}

func (d draws) reference() soap.Reference {
	return soap.Reference{
		Href: d.uri(), Role: maybe(d, d.uri), Descriptions: some(d, d.description),
		Schemas: some(d, func() soap.Schema { return soap.Schema{Location: d.uri(), Version: maybe(d, d.text)} }),
	}
}

func (d draws) message() *soap.Message {
	m := &soap.Message{
		Header: soap.Header{
			From: d.party(), To: d.party(), CPAID: d.text(), ConversationID: d.text(),
			Service: d.text(), ServiceType: maybe(d, d.text), Action: d.text(),
			MessageID: d.text(), RefToMessageID: maybe(d, d.text), Timestamp: d.time(), TimeToLive: maybe(d, d.time),
			DuplicateElimination: d.yes(), Descriptions: some(d, d.description),
			Other: some(d, func() soap.Element { return d.element("urn:p", 2) }),
		},
		SyncReply:       d.yes(),
		Acknowledgments: some(d, d.acknowledgment),
		Errors: some(d, func() soap.Error {
			return soap.Error{
				Code: soap.ErrorCode(d.text()), Severity: pick(d, soap.SeverityError, soap.SeverityWarning),
				Location: maybe(d, d.text), Description: maybe(d, d.text),
			}
		}),
	}
	for _, actor := range []soap.Actor{soap.ActorNextMSH, pick(d, "", soap.ActorToPartyMSH)} {
		if d.yes() {
			m.AckRequested = append(m.AckRequested, soap.AckRequested{Actor: actor, Signed: d.yes()})
		}
	}
	if m.Header.DuplicateElimination && !m.SyncReply {
		m.Order = pick(d, nil, &soap.Order{Reset: true}, &soap.Order{}, &soap.Order{Number: soap.MaxOrderNumber})
	}
	switch pick(d, "payloads", "payloads", "request", "response") {
	case "request":
		m.StatusRequest = &soap.StatusRequest{RefToMessageID: d.text()}
	case "response":
		m.StatusResponse = &soap.StatusResponse{RefToMessageID: d.text(), Status: soap.StatusForwarded, Timestamp: maybe(d, d.time)}
	default:
		for i, ref := range some(d, d.reference) {
			ref.ID = fmt.Sprint(names.Draw(d.T, "id"), "_", i)
			m.Attach(soap.Part{
				ContentID: fmt.Sprint(contentIDs.Draw(d.T, "cid"), i), ContentType: pick(d, "text/xml", `a/b; c="d e"`),
				Filename: filenames.Draw(d.T, "filename"), Data: payloads.Draw(d.T, "data"),
			}, ref)
		}
		m.Manifest = append(m.Manifest, some(d, d.reference)...)
	}
	return m
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := draws{t, tidyTexts, tidyURIs}.message()
		back := writtenAndRead(t, m)
		equal(t, m, back)
		equal(t, m.Parts, back.Payloads())

		firstType, first, firstErr := m.Write()
		secondType, second, secondErr := back.Write()
		if firstType != secondType || string(first) != string(second) || errors.Join(firstErr, secondErr) != nil {
			t.Fatalf("the same message was written in two ways:\n%s\n%s", first, second)
		}
	})
}

func TestAnyTextGivesAValidEnvelope(t *testing.T) {
	var written [][]byte
	rapid.Check(t, func(t *rapid.T) {
		written = append(written, envelopeOf(t, draws{t, anyTexts, anyURIs}.message()))
	})
	testkit.ValidateEbMS(t, written...)
}

// A cut anywhere before the closing boundary must not pass for a whole message.
func TestACutMessageIsNeverAccepted(t *testing.T) {
	whole := strings.TrimSpace(related(withBody(manifest), "Content-ID: <order>\r\n\r\n<Order/>\r\n", "\r\nunnamed"))
	for end := range len(whole) {
		if _, err := read(whole[:end]); err == nil {
			t.Fatalf("accepted %q", whole[:end])
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("text/xml", withHeader(ackRequest+order(` m:status="Reset"`, "0")))
	f.Add("", edited("</m:MessageHeader>", `<p:a xmlns:p="urn:p" p:b="l:c"><d/></p:a></m:MessageHeader>`))
	f.Add(relatedType, related(withBody(manifest), "Content-ID: <order>\r\nContent-Transfer-Encoding: base64\r\n\r\nYQ=="))
	f.Add("", "Content-Type: "+relatedType+"\n\n"+related(withHeader(ackRequest), "Content-Type: a/b; name=c\r\n\r\nd"))
	f.Fuzz(func(t *testing.T, contentType, body string) {
		m, err := soap.Read(contentType, []byte(body), soap.Limits{})
		if m == nil {
			_, isFault := errors.AsType[*soap.Fault](err)
			if _, isPeers := errors.AsType[*soap.PeerFault](err); !isFault && !isPeers {
				t.Fatalf("no message, and the error %v", err)
			}
			return
		}
		errs := errorsOf(t, err)
		for _, reply := range []*soap.Message{
			m.Reject("2", now, errs...), m.Acknowledge("2", now, m.Digests()...),
			m.Pong("2", now), m.AnswerStatus("2", now, soap.StatusReceived, now),
		} {
			if reply != nil {
				equal(t, reply.Kind(), writtenAndRead(t, reply).Kind())
			}
		}
		if err == nil {
			back := writtenAndRead(t, m)
			equal(t, m.Header.MessageID, back.Header.MessageID)
			equal(t, len(m.Parts), len(back.Parts))
			for i, p := range m.Parts {
				equal(t, p.Data, back.Parts[i].Data)
			}
		}
	})
}
