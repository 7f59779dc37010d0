package papinet

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/edibridge/soap"
)

// BasicCPA is the CPAId of papiNet's generic agreement, as the profile's sample spells it.
const BasicCPA = "papiNetBasicCPA"

// IsBasicCPA reports whether a CPAId is one of the profile's three names for
// BasicCPA: that of its sample, that of its table, or the URL.
func IsBasicCPA(cpaID string) bool {
	id := strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(cpaID), "http://"), "https://")
	return strings.EqualFold(id, BasicCPA) || id == "basiccpa" || id == "www.papinet.org/cpa/basiccpa.xml"
}

const (
	production = "Production"
	test       = "Test"

	// ebMS 2.0 wants a type for a Service or a PartyId that is not a URI.
	serviceType    = "papiNet"
	otherPartyType = "Other"

	maxWarnings = 20
)

// Reading is what an ebMS header means under the papiNet profile.
type Reading struct {
	DocumentType string // such as PurchaseOrder
	Test         bool
	Directives   []Directive
	// Warnings tell where the header departs from the profile: the first 20 ways.
	Warnings []string
}

func (r *Reading) warn(format string, args ...any) {
	if w := fmt.Sprintf(format, args...); len(r.Warnings) < maxWarnings && !slices.Contains(r.Warnings, w) {
		r.Warnings = append(r.Warnings, w)
	}
}

// Interpret reads a business message's header; it refuses none. For a message
// of [soap.Service], which holds no document, the Reading is empty.
func Interpret(m *soap.Message) Reading {
	var r Reading
	h := m.Header
	if h.Service == soap.Service {
		return r
	}
	r.readServiceAndAction(h.Service, h.Action)
	if !h.DuplicateElimination {
		r.warn("the header has no DuplicateElimination, which papiNet requires")
	}
	if len(m.Manifest) == 0 {
		r.warn("the message has no Manifest, which papiNet requires")
	}
	r.checkParty("From", h.From)
	r.checkParty("To", h.To)
	for _, e := range h.Other {
		if holdsDirectives(e) {
			for _, d := range directivesIn(e) {
				r.addDirective(d)
			}
		}
	}
	inHeader := map[Directive]bool{}
	for _, d := range r.Directives {
		inHeader[d] = true
	}
	for _, ref := range m.Manifest {
		if d, ok := directiveAt(ref); ok && !inHeader[d] {
			r.addDirective(d)
		}
	}
	return r
}

// readServiceAndAction takes either order: the profile's prose has the mode in
// Service, and its sample and its V1R10 table have it in Action.
func (r *Reading) readServiceAndAction(service, action string) {
	isMode := func(s string) bool { return strings.EqualFold(s, production) || strings.EqualFold(s, test) }
	switch {
	case isMode(service):
		r.DocumentType, r.Test = action, strings.EqualFold(service, test)
	case isMode(action):
		r.DocumentType, r.Test = service, strings.EqualFold(action, test)
		r.warn("Service %.80q and Action %q are read the other way round: Service should be Production or Test", service, action)
	default:
		r.DocumentType = action
		r.warn("Service %.80q is neither Production nor Test; the message is taken as production", service)
	}
}

func modeName(isTest bool) string {
	if isTest {
		return test
	}
	return production
}

var (
	uri = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:\S+$`)
	// registryCode has the form of a code of ISO 6523, ISO 9735 or X12's I05.
	registryCode = regexp.MustCompile(`^(?:\d{1,4}|[A-Z0-9]{2}|ZZZ)$`)

	// partyIdentifierTypes are the values of PartyIdentifierType in V2R31.
	partyIdentifierTypes = strings.Fields(`ABINumber ABNNumber AFPA AssignedByAgency AssignedByBuyer AssignedByReceiver
		AssignedBySeller AssignedBySender BankIdentificationCode BankgiroAccountNumber CABNumber
		ChamberOfCommerceRegistrationNumber Domicile DunsNumber Duns4Number EANNumber GlobalLocationNumber IBAN
		ISO6523Number papiNetGlobalPartyIdentifier PatenteNumber PayeeAccountNumber PayeeInternalAccountNumber
		PayeeFinancialInstitution PayerAccountNumber PayerFinancialInstitution PlusgiroAccountNumber
		RegisterOfCompaniesSubscriptionNumber StandardAddressNumber StandardCarrierAlphaCode StockCapital SWIFT
		TaxIdentifier TradeRegNumber UN/ECE VATIdentificationNumber Other`)
)

func (r *Reading) checkParty(element string, p soap.Party) {
	seen := map[string]bool{}
	for _, id := range p.IDs {
		if id.Type == "" {
			if !uri.MatchString(id.Value) {
				r.warn("the %s PartyId %.80q has no type, and is not a URI", element, id.Value)
			}
			continue
		}
		ours := slices.ContainsFunc(partyIdentifierTypes, func(t string) bool { return strings.EqualFold(t, id.Type) })
		if !ours && !uri.MatchString(id.Type) && !registryCode.MatchString(id.Type) {
			r.warn("the %s PartyId type %.80q is not a papiNet PartyIdentifierType, a URI or a registry's code", element, id.Type)
		}
		if seen[id.Type] {
			r.warn("%s has more than one PartyId of type %.80q", element, id.Type)
		}
		seen[id.Type] = true
	}
}

// Compose returns h made to follow the profile's prose, and to mean r: Service
// is Production or Test, Action is the document's type, DuplicateElimination is
// set, and r's directives replace those in h.
//
// What is empty in h gets a default: BasicCPA for CPAID, MessageID for
// ConversationID, "papiNet" for ServiceType, and "Other" for the type of a
// PartyId that is not a URI. Of a party's ids of one type, the first is kept.
func Compose(h soap.Header, r Reading) soap.Header {
	h.Service, h.Action = modeName(r.Test), r.DocumentType
	h.ServiceType = cmp.Or(h.ServiceType, serviceType)
	h.CPAID = cmp.Or(h.CPAID, BasicCPA)
	h.ConversationID = cmp.Or(h.ConversationID, h.MessageID)
	h.DuplicateElimination = true
	h.From.IDs, h.To.IDs = conformingIDs(h.From.IDs), conformingIDs(h.To.IDs)
	h.Other = slices.DeleteFunc(slices.Clone(h.Other), holdsDirectives)
	for _, d := range r.Directives {
		h.Other = append(h.Other, d.element())
	}
	return h
}

func conformingIDs(ids []soap.PartyID) (kept []soap.PartyID) {
	seen := map[string]bool{}
	for _, id := range ids {
		if id.Type == "" && !uri.MatchString(id.Value) {
			id.Type = otherPartyType
		}
		if id.Type == "" || !seen[id.Type] {
			kept = append(kept, id)
		}
		seen[id.Type] = true
	}
	return kept
}
