package soap

import (
	"fmt"
	"slices"
	"strings"
)

// version is the value of every eb:version.
const version = "2.0"

var headerBlocks = []string{"MessageHeader", "SyncReply", "MessageOrder", "AckRequested", "Acknowledgment", "ErrorList"}

// envelope applies SOAP's rules, and reads the ebMS elements only if those are met.
func (r *reader) envelope(root *node) error {
	if root.name.Local != "Envelope" {
		return clientFault("the root element is %s, not a SOAP Envelope", root)
	}
	if root.name.Space != nsSOAP { // SOAP 1.1 §4.1.2
		return &Fault{Code: VersionMismatch, Reason: fmt.Sprintf(
			"the Envelope's namespace is %s, and ebMS 2.0 needs that of SOAP 1.1, %s", quote(root.name.Space), nsSOAP)}
	}
	headers, bodies := root.all(nsSOAP, "Header"), root.all(nsSOAP, "Body")
	if len(bodies) != 1 || len(headers) > 1 {
		return clientFault("the Envelope has %d Header and %d Body elements, and needs one of each", len(headers), len(bodies))
	}
	if fault := bodies[0].first(nsSOAP, "Fault"); fault != nil {
		return peerFault(fault)
	}
	if len(headers) == 0 {
		return clientFault("the Envelope has no Header, and so no ebMS MessageHeader")
	}
	ours, err := r.ourBlocks(headers[0])
	if err != nil {
		return err
	}
	if ours.first(nsEB, "MessageHeader") == nil {
		return clientFault("the Header has no MessageHeader in the namespace %s", nsEB)
	}
	r.header(ours)
	r.body(bodies[0])
	r.checkCombinations(ours, bodies[0])
	r.checkParts()
	return nil
}

// ourBlocks gives the Header with only the known blocks that are aimed at us (SOAP 1.1 §4.2.2, §4.2.3).
func (r *reader) ourBlocks(header *node) (*node, error) {
	const mostNamed = 10
	ours := &node{name: header.name, parent: header.parent}
	var refused []string
	for _, block := range header.children {
		if !Actor(block.attribute(nsSOAP, "actor")).isOurs() {
			continue
		}
		must := block.attribute(nsSOAP, "mustUnderstand")
		switch {
		case block.is(nsDSig, "Signature"):
			ours.children = append(ours.children, block)
		case block.name.Space == nsEB && slices.Contains(headerBlocks, block.name.Local):
			ours.children = append(ours.children, block)
			r.version(block)
			if must != "1" {
				r.warn("mustUnderstand of %s is %s, not \"1\"", block.name.Local, quote(must))
			}
		case must == "" || must == "0" || must == "false":
			r.warn("the unknown header %s is ignored", block)
		case len(refused) < mostNamed:
			refused = append(refused, block.String())
		}
	}
	if len(refused) > 0 {
		return nil, &Fault{Code: MustUnderstand, Reason: "a mandatory header is not understood: " + strings.Join(refused, ", ")}
	}
	return ours, nil
}

// checkCombinations applies the rules on which elements go together.
func (r *reader) checkCombinations(header, body *node) {
	m := &r.message
	if order := header.first(nsEB, "MessageOrder"); order != nil { // ebMS §9
		if m.SyncReply {
			r.fail(Inconsistent, order, "", "MessageOrder cannot go with SyncReply")
		}
		if !m.Header.DuplicateElimination {
			r.fail(Inconsistent, order, "", "MessageOrder needs DuplicateElimination")
		}
	}
	var content *node // ebMS §7
	for _, local := range []string{"Manifest", "StatusRequest", "StatusResponse"} {
		if n := body.first(nsEB, local); n != nil && content != nil {
			r.fail(Inconsistent, n, "", "%s cannot go with %s", local, content.name.Local)
		} else if n != nil {
			content = n
		}
	}
	kind := m.Kind()
	needs := func(parent *node, local string) {
		if parent.first(nsEB, local) == nil {
			r.fail(Inconsistent, parent, "", "the Action is %s, but the %s has no %s", kind, parent.name.Local, local)
		}
	}
	switch kind {
	case KindAcknowledgment:
		needs(header, "Acknowledgment")
	case KindMessageError:
		needs(header, "ErrorList")
		if m.Header.RefToMessageID == "" {
			r.warn("the error message has no RefToMessageId")
		}
	case KindStatusRequest, KindStatusResponse:
		needs(body, string(kind))
	case KindBusiness, KindPing, KindPong, KindUnknown:
	}
	if kind != KindBusiness && len(m.Parts) > 0 {
		r.warn("the message is for the handler itself (%s), yet has attachments", kind)
	}
	if len(m.AckRequested) > 0 && !m.WantsAck() {
		r.warn("AckRequested is ignored: an acknowledgment or an error message is never acknowledged")
	}
}
