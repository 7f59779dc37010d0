//go:build long || race

package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const papinetPrivateOctet = "2.6.7.11.10"

func TestPapiNetTheOracleReadsTheEDIM(t *testing.T) {
	t.Parallel()
	gateway, m := startSandbox(t, t.TempDir()), ebmsWithAttachments("MILL")
	gateway.postEbMS(m.wire())
	object := gateway.get(gateway.wantEnd(ledger.ToX400, m.ID, ledger.Acknowledged, "").ID, "/edim")
	edim := []byte(at(t, testkit.DecodeX435(t, object), "edim"))
	const oid = "1.2.840.113556.1.8000.2554.52641.26115.36826.18065.38450.13102042.4979655.1"
	for path, want := range map[string]string{
		"heading edi-bodypart-type":                                         papinetPrivateOctet,
		"heading interchange-sender sender-identification":                  "ALDERBROOK",
		"heading recipients interchange-recipient recipient-identification": "MILL",
		"heading recipients interchange-control-reference":                  "PO-1",
		"heading recipients communications-agreement-id":                    "papiNetBasicCPA",
		"heading recipients test-indicator":                                 "true",
		"heading date-and-time-of-preparation":                              "260312091530Z",
		"heading heading-extensions type":                                   oid,
		"heading heading-extensions criticality":                            "false",
		"body primary-body-part edi-body-part sha256":                       fmt.Sprintf("%x", sha256.Sum256([]byte(m.Parts[0].Data))),
	} {
		if got := at(t, edim, strings.Fields(path)...); got != want {
			t.Errorf("%s is %q, want %q", path, got, want)
		}
	}
	type reference struct {
		Part int `json:"body-part-reference"`
	}
	references, both := at(t, edim, "heading", "cross-referencing-information"), []reference{{1}, {2}}
	if !slices.Equal(parse[[]reference](t, []byte(references)), both) || !slices.Equal(parse[[]reference](t, []byte(at(t, edim, "body", "additional-body-parts"))), both) {
		t.Errorf("the oracle reads %s", edim)
	}
	for _, part := range m.Parts[1:] {
		if !strings.Contains(references, fmt.Sprintf("%x", part.ID)) || !bytes.Contains(object, []byte(part.Data)) {
			t.Errorf("the EDIM lacks %s or its cross reference: %s", part.ID, references)
		}
	}

	var extension struct {
		Version   int
		Envelope  []byte
		MediaType string `asn1:"utf8"`
	}
	if _, err := asn1.Unmarshal(unhex(t, at(t, edim, "heading", "heading-extensions", "value", "ber")), &extension); err != nil || extension.Version != 1 || extension.MediaType != m.Parts[0].Type {
		t.Fatalf("the extension is %+v, %v", extension, err)
	}
	carried := readEbMS(t, ebmsWire{"text/xml", string(extension.Envelope)})
	if h := carried.Header; h.ID != m.ID || h.Conversation != m.Conversation || len(h.Directives) != 1 || len(carried.Manifest) != 3 || carried.AckRequested != nil {
		t.Errorf("the extension holds %s", extension.Envelope)
	}
	if manual := string(testkit.ReadFile(t, testkit.Root(t, "docs", "papinet.md"))); !strings.Contains(manual, oid) {
		t.Error("the manual has another OID")
	}
}

const (
	papinetPassword = "the-password-of-both-mtas"
	// papinetSettings is for a gateway whose MTA is another gateway. Each is named for its partner's id.
	papinetSettings = `http: {listen: "127.0.0.1:0"}
x400: {mta_name: %[1]s, address: "S=edi;O=%[1]s;A=net;C=ZZ", listen: %[2]q}
mtas: [{name: %[3]s, address: %[4]q, max_retry_delay: 100ms, our_password: {file: secret}, their_password: {file: secret}}]
partners: [{name: own, ids: [{id: %[1]s}], tokens: [{file: token}], ebms: {url: %[5]q}}]
routes: [{recipient: {id: %[3]s}, address: "S=edi;O=%[3]s;A=net;C=ZZ"}]
`
)

func startPapiNetSite(t *testing.T, name, listen, other, otherAddress string) (*process, *ebmsPeer) {
	t.Helper()
	dir, peer := t.TempDir(), newEbMSPeer(t, ebmsAcknowledges)
	writeFile(t, filepath.Join(dir, "secret"), papinetPassword)
	writeFile(t, filepath.Join(dir, "token"), ebmsOtherToken)
	gateway := start(t, "serve", "--config", writeFile(t, filepath.Join(dir, "gateway.yaml"), fmt.Sprintf(papinetSettings, name, listen, other, otherAddress, peer.url)))
	gateway.token = ebmsOtherToken
	return gateway, peer
}

func TestPapiNetABusinessAcknowledgementJoinsItsConversation(t *testing.T) {
	t.Parallel()
	buyersP1, millsP1 := freeAddress(t), freeAddress(t)
	buyer, buyersPeer := startPapiNetSite(t, "ALDERBROOK", buyersP1, "MILL", millsP1)
	mill, millsPeer := startPapiNetSite(t, "MILL", millsP1, "ALDERBROOK", buyersP1)
	m, document := ebmsWithAttachments("MILL"), sample(t, "papinet/business-acknowledgement.xml")
	buyer.ebms(m.wire()).mustAcknowledge(t, m.ID)
	got := millsPeer.next()
	sent := buyer.wantEnd(ledger.ToX400, m.ID, ledger.Acknowledged, "")

	answer := ebmsOrder("answer@mill.example", "ALDERBROOK")
	answer.From, answer.Action, answer.Conversation, answer.RefTo, answer.Parts[0].Data = "MILL", "BusinessAcknowledgement", got.Header.Conversation, got.Header.ID, document
	mill.ebms(answer.wire()).mustAcknowledge(t, answer.ID)
	wantAnswer := func(document string) *ebmsReceived {
		t.Helper()
		back := buyersPeer.next().mustBe(t, "BusinessAcknowledgement")
		if h := back.Header; h.Conversation != m.Conversation || h.RefTo != m.ID || h.From[0] != "MILL" || back.parts[0].Data != document {
			t.Errorf("got %s", back.wire.body)
		}
		return back
	}
	wantAnswer(document)
	mill.wantEnd(ledger.ToX400, answer.ID, ledger.Acknowledged, "")

	// A correspondent with no ebMS names the EDIM that it answers. Its labels fit no MIME header.
	document = strings.Replace(document, "Success", "Failure", 1)
	heading, _ := mapping.Heading(&interchange.Envelope{Syntax: mapping.PapiNet}, mapping.Addressing{
		ID: "native", Originator: address.Name{Country: "ZZ", ADMD: "net", Organization: "MILL", Surname: "edi"},
		Recipient: address.Name{Country: "ZZ", ADMD: "net", Organization: "ALDERBROOK", Surname: "edi"},
	})
	heading.RelatedMessages = []pedi.RelatedMessage{{EDIM: pedi.Identifier{Local: string(sent.ID)}}}
	heading.CrossReferences = []pedi.CrossReference{{Application: pedi.Octets("<two\r\nlines>"), BodyPart: 1}}
	papinetTransfer(t, buyersP1, &pedi.EDIM{
		Heading: heading, Payload: pedi.Payload{Data: []byte(document)}, Additional: mapping.BodyParts([]mapping.Attachment{{Data: []byte("Why not")}}),
	})
	if back := wantAnswer(document); len(back.parts) != 2 || back.parts[1].Data != "Why not" {
		t.Errorf("got %q", back.parts)
	}
}

// papinetTransfer plays the MTA MILL.
func papinetTransfer(t *testing.T, to string, edim *pedi.EDIM) {
	t.Helper()
	content, err := pedi.Marshal(edim)
	if err != nil {
		t.Fatal(err)
	}
	envelope, err := mapping.Envelope(edim.Heading, mapping.Origin{Time: time.Now()})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	dialer := p1.Dialer{Address: to, Local: p1.Credentials{Name: "MILL", Password: papinetPassword}, Remote: p1.Credentials{Name: "ALDERBROOK", Password: papinetPassword}}
	association, err := dialer.Dial(ctx)
	if err != nil {
		t.Fatal(err)
	}
	err = association.Transfer(ctx, &mts.Message{Envelope: envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))})
	if err = errors.Join(err, association.Close(ctx)); err != nil {
		t.Fatal(err)
	}
}
