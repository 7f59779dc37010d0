package presentation

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ber"
)

// Components of CP, CPA and CPR (X.226 §8.2).
var (
	tagMode           = ber.Context(0)
	tagNormalMode     = ber.Context(2)
	tagCalling        = ber.Context(1)
	tagCalled         = ber.Context(2)
	tagResponding     = ber.Context(3)
	tagDefinitions    = ber.Context(4)
	tagResults        = ber.Context(5)
	tagProviderReason = ber.Context(10)
	tagUserAbort      = ber.Context(0)
)

const (
	normalMode = 1

	acceptance        = 0
	providerRejection = 2

	abstractSyntaxUnsupported = 1
	transferSyntaxUnsupported = 2

	reasonNotSpecified = 0
	congestion         = 1
	addressUnknown     = 3

	maxContexts = 64
)

// ErrX410Mode says that the peer speaks the X.410-1984 mode.
var ErrX410Mode = errors.New("presentation: the peer uses X.410-1984 mode")

// offer is a context that an initiator proposed.
type offer struct {
	Context
	inBER bool
}

// connect is a CP.
type connect struct {
	called []byte
	offers []offer
	values []Value
}

func fault(v ber.Value) error {
	if err := v.Err(); err != nil {
		return fmt.Errorf("presentation: %w", err)
	}
	return nil
}

func selector(tag ber.Tag, octets []byte) *ber.Node {
	return ber.If(len(octets) > 0, ber.Octets(tag, octets))
}

func inNormalMode(parameters ...*ber.Node) ([]byte, error) {
	return ber.Constructed(ber.TagSet,
		ber.Constructed(tagMode, ber.Int(ber.Context(0), normalMode)),
		ber.Constructed(tagNormalMode, parameters...),
	).Bytes()
}

// normalParameters opens a CP or CPA. They are taken as a set, to pass over
// those that need no answer.
func normalParameters(ppdu ber.Value) (*ber.Fields, error) {
	fields := ppdu.Expect(ber.TagSet).Set()
	mode := fields.Required(tagMode, "mode-selector").Set().Required(ber.Context(0), "mode-value").Int(0, normalMode)
	if ppdu.Err() == nil && mode != normalMode {
		return nil, ErrX410Mode
	}
	return fields.Required(tagNormalMode, "normal-mode-parameters").Set(), fault(ppdu)
}

func encodeConnect(r Request, userData *ber.Node) ([]byte, error) {
	definitions := ber.List(tagDefinitions, r.Contexts, func(c Context) *ber.Node {
		return ber.Constructed(ber.TagSequence, ber.Int(ber.TagInteger, c.ID), ber.ObjectID(ber.TagOID, c.Syntax),
			ber.Constructed(ber.TagSequence, ber.ObjectID(ber.TagOID, BER)))
	})
	return inNormalMode(selector(tagCalling, r.Calling), selector(tagCalled, r.Called), definitions, userData)
}

func parseConnect(data []byte) (connect, error) {
	var cp connect
	// CPC values may follow, which repeat the user data in other transfer syntaxes.
	ppdu := ber.NewReader(bytes.NewReader(data), "").Value("CP", len(data))
	fields, err := normalParameters(ppdu)
	if err != nil {
		return cp, err
	}
	if v, ok := fields.Optional(tagCalled, "called-presentation-selector"); ok {
		cp.called = v.Octets()
	}
	definitions := fields.Required(tagDefinitions, "presentation-context-definition-list")
	if cp.offers = ber.ListOf(definitions, parseOffer); len(cp.offers) > maxContexts {
		definitions.Failf("more contexts than the limit of %d", maxContexts)
	}
	cp.values = usable(cp.offers).valuesIn(fields)
	return cp, fault(ppdu)
}

func parseOffer(v ber.Value) offer {
	var o offer
	fields := v.Sequence()
	o.ID = fields.Required(ber.TagInteger, "presentation-context-identifier").Int(0, maxContextID)
	o.Syntax = fields.Required(ber.TagOID, "abstract-syntax-name").OID()
	o.inBER = slices.Contains(ber.ListOf(fields.Required(ber.TagSequence, "transfer-syntax-name-list"), ber.Value.OID), BER)
	return o
}

func usable(offers []offer) Contexts {
	var contexts Contexts
	for _, o := range offers {
		if o.inBER {
			contexts = append(contexts, o.Context)
		}
	}
	return contexts
}

func encodeResults(offers []offer, agreed Contexts) *ber.Node {
	return ber.List(tagResults, offers, func(o offer) *ber.Node {
		reason := abstractSyntaxUnsupported
		switch {
		case !o.inBER:
			reason = transferSyntaxUnsupported
		case slices.Contains(agreed, o.Context):
			return ber.Constructed(ber.TagSequence, ber.Int(ber.Context(0), acceptance), ber.ObjectID(ber.Context(1), BER))
		}
		return ber.Constructed(ber.TagSequence, ber.Int(ber.Context(0), providerRejection), ber.Int(ber.Context(2), reason))
	})
}

// parseAccept reads a CPA, whose results answer the proposed contexts by position.
func parseAccept(data []byte, proposed Contexts) (agreed Contexts, values []Value, err error) {
	ppdu := ber.Decode(data, "CPA")
	fields, err := normalParameters(ppdu)
	if err != nil {
		return nil, nil, err
	}
	list := fields.Required(tagResults, "presentation-context-definition-result-list")
	results := ber.ListOf(list, func(v ber.Value) int {
		return v.Sequence().Required(ber.Context(0), "result").Int(acceptance, providerRejection)
	})
	if len(results) != len(proposed) {
		list.Failf("%d results answer %d contexts", len(results), len(proposed))
		return nil, nil, fault(ppdu)
	}
	for i, result := range results {
		if result == acceptance {
			agreed = append(agreed, proposed[i])
		}
	}
	values = agreed.valuesIn(fields)
	return agreed, values, fault(ppdu)
}

var providerReasons = [...]string{
	"no reason given", "congestion", "a local limit is exceeded", "the called presentation selector is unknown",
	"no common protocol version", "the default context is not supported", "the user data is not readable",
	"no access point is available",
}

// parseRefuse returns the error that a CPR stands for.
func parseRefuse(data []byte, proposed Contexts) error {
	ppdu := ber.Decode(data, "CPR")
	if ppdu.Tag == ber.TagSet {
		return ErrX410Mode
	}
	fields := ppdu.Expect(ber.TagSequence).Set()
	refused := &RefusedError{reason: "rejected by its user", Values: proposed.valuesIn(fields)}
	if v, ok := fields.Optional(tagProviderReason, "provider-reason"); ok {
		refused.reason = providerReasons[v.Int(0, len(providerReasons)-1)]
	}
	if err := fault(ppdu); err != nil {
		return err
	}
	return refused
}

// parseAbort gives the values in an ARU. Any other abort has none.
func parseAbort(data []byte, contexts Contexts) *AbortError {
	ppdu := ber.Decode(data, "ARU")
	values := contexts.valuesIn(ppdu.Expect(tagUserAbort).Set())
	if ppdu.Err() != nil {
		values = nil
	}
	return &AbortError{Values: values}
}
