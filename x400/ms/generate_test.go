package ms

import (
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	mill  = address.Name{Country: "GB", ADMD: "EXAMPLE", Organization: "Mill"}
	press = address.Name{Country: "DE", ADMD: "EXAMPLE", Organization: "Press", Surname: "Buying"}
	noon  = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)

	one       = must(ber.Int(ber.TagInteger, 1).Bytes())
	text      = must(ber.String(ber.TagTeletexString, "INVOIC").Bytes())
	anyName   = rapid.SampledFrom([]address.Name{mill, press})
	anyValue  = rapid.SampledFrom([][]byte{one, text, must(mill.MarshalBinary())})
	anyType   = rapid.SampledFrom([]AttributeType{AttrContent, AttrEntryType, EDIMessageType})
	anyAction = rapid.SampledFrom([]AutoAction{AutoAlert, EDIAutoForward})
	anyNumber = rapid.Map(rapid.IntRange(0, maxMessages), func(n int) SequenceNumber { return SequenceNumber(n) })
	anyClass  = rapid.Map(rapid.IntRange(0, maxClass), func(n int) Class { return Class(n) })
	anyWord   = rapid.Map(rapid.StringN(0, 15, maxPassword), func(s string) Password { return Password(s) })
	anyRemark = rapid.StringMatching(`[a-z ]{0,9}`)
)

func draw[T any](t *rapid.T, g *rapid.Generator[T]) T { return g.Draw(t, "") }

func maybe[T any](t *rapid.T, generate func(*rapid.T) T) (value T) {
	if draw(t, rapid.Bool()) {
		return generate(t)
	}
	return value
}

// some returns nil in place of an empty list.
func some[T any](t *rapid.T, least int, generate func(*rapid.T) T) (items []T) {
	for range draw(t, rapid.IntRange(least, 3)) {
		items = append(items, generate(t))
	}
	return items
}

func of[T any](g *rapid.Generator[T]) func(*rapid.T) T {
	return func(t *rapid.T) T { return draw(t, g) }
}

func pointer[T any](generate func(*rapid.T) T) func(*rapid.T) *T {
	return func(t *rapid.T) *T { return new(generate(t)) }
}

func filter(depth int) func(*rapid.T) Filter {
	return func(t *rapid.T) Filter {
		last := Not
		if depth == 0 {
			last = OtherMatch
		}
		switch test := Test(draw(t, rapid.IntRange(0, int(last)))); test {
		case And, Or:
			return Filter{Test: test, Filters: some(t, 0, filter(depth-1))}
		case Not:
			return Filter{Test: Not, Filters: []Filter{filter(depth - 1)(t)}}
		case Present:
			return Filter{Test: test, Type: draw(t, anyType)}
		case Substrings:
			return Filter{Test: test, Type: draw(t, anyType), Parts: some(t, 0, func(t *rapid.T) Substring { return Substring{Place(draw(t, rapid.IntRange(0, 2))), text} })}
		case OtherMatch:
			return Filter{Test: test, Type: draw(t, anyType), Value: draw(t, anyValue), Rule: "2.6.4.8.10"}
		default:
			return Filter{Test: test, Type: draw(t, anyType), Value: draw(t, anyValue)}
		}
	}
}

func anyFilter(t *rapid.T) *Filter { return maybe(t, pointer(filter(2))) }

func anyNext(t *rapid.T) *SequenceNumber { return maybe(t, pointer(of(anyNumber))) }

func selector(t *rapid.T) Selector {
	s := Selector{Children: draw(t, rapid.Bool()), Filter: anyFilter(t), Limit: draw(t, rapid.IntRange(0, maxMessages))}
	moment := func(t *rapid.T) time.Time { return noon.Add(time.Duration(draw(t, rapid.Int16())) * time.Second) }
	if s.Range = (Range{From: anyNext(t), To: anyNext(t)}); s.Range == (Range{}) {
		s.Range = Range{Since: maybe(t, moment), Until: maybe(t, moment)}
	}
	return s
}

func selections(t *rapid.T) []Selection {
	return append(maybe(t, func(*rapid.T) []Selection { return Select() }), some(t, 0, func(t *rapid.T) Selection {
		return Selection{Type: draw(t, anyType), From: draw(t, rapid.IntRange(0, maxValues)), Count: maybe(t, pointer(of(rapid.IntRange(0, maxValues))))}
	})...)
}

func entry(t *rapid.T) Entry {
	return Entry{draw(t, anyNumber), some(t, 0, func(t *rapid.T) Attribute { return Attribute{draw(t, anyType), some(t, 1, of(anyValue))} })}
}

func registration(parameter []byte) func(*rapid.T) Registration {
	return func(t *rapid.T) Registration {
		return Registration{draw(t, anyAction), draw(t, rapid.IntRange(1, maxRegistration)), parameter}
	}
}

// envelope is a MessageSubmissionEnvelope from mill to press.
var envelope = must(ber.Constructed(ber.TagSet, optionalName(mill), ber.Int(ber.Application(6), 35),
	ber.Constructed(ber.Context(1), set(optionalName(press), ber.Flags(ber.Context(0), 1<<3, 8)))).Bytes())

func forwarding(t *rapid.T) Value {
	p := &ForwardParameter{Filter: anyFilter(t), Supplementary: draw(t, anyRemark), Delete: draw(t, rapid.Bool()), Envelope: envelope}
	if p.PassTo = maybe(t, of(anyName)); !p.PassTo.IsZero() {
		return p
	}
	p.EDINReceiver, p.Recipients = maybe(t, of(anyName)), some(t, 1, func(t *rapid.T) pedi.Recipient {
		return pedi.Recipient{
			Name: draw(t, anyName), Action: draw(t, rapid.SampledFrom([]pedi.Action{pedi.ForAction, pedi.ForCopy})),
			Notifications: pedi.Notifications(draw(t, rapid.IntRange(0, 7))), ResponsibilityPassingAllowed: draw(t, rapid.Bool()),
			NotificationSecurity: pedi.Security(draw(t, rapid.IntRange(0, 3))), ReceptionSecurity: pedi.Security(draw(t, rapid.IntRange(0, 3))),
		}
	})
	return p
}

// generators has every kind of Value, by its place in the ASN.1.
var generators = map[string]func(*rapid.T) Value{
	"ms-bind/&ArgumentType": func(t *rapid.T) Value {
		return &BindArgument{User: draw(t, anyName), Password: draw(t, anyWord), WantConfiguration: draw(t, rapid.Bool())}
	},
	"ms-bind/&ResultType": func(t *rapid.T) Value {
		return &BindResult{draw(t, anyWord), some(t, 0, of(anyAction)), some(t, 0, of(anyType)), draw(t, rapid.Bool()), some(t, 0, of(rapid.Just[OID]("2.6.7.10.0"))), some(t, 0, of(anyClass))}
	},
	"ms-bind-error/&ParameterType": func(t *rapid.T) Value {
		return &BindError{BindProblem(draw(t, rapid.IntRange(0, 4))), draw(t, anyRemark)}
	},
	"summarize/&ArgumentType": func(t *rapid.T) Value {
		return &SummarizeArgument{draw(t, anyClass), selector(t), some(t, 0, of(anyType))}
	},
	"summarize/&ResultType": func(t *rapid.T) Value {
		r := &SummarizeResult{Next: anyNext(t), Count: draw(t, rapid.IntRange(0, 3)), Summaries: some(t, 0, func(t *rapid.T) Summary {
			return Summary{draw(t, rapid.IntRange(0, 3)), some(t, 0, func(t *rapid.T) ValueCount { return ValueCount{draw(t, anyType), draw(t, anyValue), 2} })}
		})}
		if r.Count > 0 {
			r.Lowest, r.Highest = draw(t, anyNumber), draw(t, anyNumber)
		}
		return r
	},
	"list/&ArgumentType": func(t *rapid.T) Value { return &ListArgument{draw(t, anyClass), selector(t), selections(t)} },
	"list/&ResultType":   func(t *rapid.T) Value { return &ListResult{anyNext(t), some(t, 0, entry)} },
	"fetch/&ArgumentType": func(t *rapid.T) Value {
		a := &FetchArgument{Class: draw(t, anyClass), Search: maybe(t, pointer(selector)), Attributes: selections(t)}
		if a.Search == nil {
			a.Number = draw(t, anyNumber)
		}
		return a
	},
	"fetch/&ResultType": func(t *rapid.T) Value {
		return &FetchResult{maybe(t, pointer(entry)), some(t, 0, of(anyNumber)), anyNext(t)}
	},
	"delete/&ArgumentType": func(t *rapid.T) Value {
		a := &DeleteArgument{Class: draw(t, anyClass), Numbers: some(t, 0, of(anyNumber))}
		if a.Numbers == nil {
			a.Selector = new(selector(t))
		}
		return a
	},
	"delete/&ResultType": func(t *rapid.T) Value { return &DeleteResult{some(t, 0, of(anyNumber))} },
	"register-MS/&ArgumentType": func(t *rapid.T) Value {
		return &RegisterArgument{
			Register: some(t, 0, registration([]byte{0x31, 0})), Deregister: some(t, 0, registration(nil)),
			ListDefaults: some(t, 0, of(anyType)), FetchDefaults: maybe(t, of(rapid.Just([]AttributeType{}))), WantRegistered: draw(t, rapid.Bool()),
			ChangePassword: maybe(t, func(t *rapid.T) *PasswordChange { return &PasswordChange{draw(t, anyWord), draw(t, anyWord)} }),
		}
	},
	"register-MS/&ResultType": func(t *rapid.T) Value {
		return &RegisterResult{some(t, 0, registration(nil)), some(t, 0, of(anyType)), some(t, 0, of(anyType))}
	},
	"alert/&ArgumentType": func(t *rapid.T) Value {
		return &AlertArgument{draw(t, rapid.IntRange(1, maxAlert)), maybe(t, pointer(entry))}
	},
	"auto-alert/&RegistrationParameter":               func(t *rapid.T) Value { return &AlertParameter{Filter: anyFilter(t), Attributes: selections(t)} },
	"edi-auto-acknowledgement/&RegistrationParameter": func(t *rapid.T) Value { return &AcknowledgeParameter{draw(t, anyRemark)} },
	"edi-auto-forward/&RegistrationParameter":         forwarding,
}
