package rose

import (
	"math"

	"example.com/edibridge/internal/ber"
)

// kind is an alternative of ROS, by its tag number (X.880 §9.2).
type kind int

const (
	kindInvoke kind = 1
	kindResult kind = 2
	kindError  kind = 3
	kindReject kind = 4
)

// globalCode stands for any code that is an object identifier. X.400 has none.
const globalCode = math.MinInt32

const problemsPerKind = 10

// apdu is one ROS PDU.
type apdu struct {
	kind   kind
	id     int64
	hasID  bool // only a reject may lack one
	linked bool
	code   int    // of the operation, the error or the Reject
	value  []byte // the argument, result or parameter, if there is one
}

// node takes the value apart from a, since it may be streamed.
func (a apdu) node(value *ber.Node) *ber.Node {
	id, code := ber.Null(ber.TagNull), ber.Int(ber.TagInteger, a.code)
	if a.hasID {
		id = ber.Int(ber.TagInteger, a.id)
	}
	tag := ber.Context(int(a.kind))
	switch a.kind {
	case kindResult:
		return ber.Constructed(tag, id, ber.If(value != nil, ber.Constructed(ber.TagSequence, code, value)))
	case kindReject:
		return ber.Constructed(tag, id, ber.Int(ber.Context(a.code/problemsPerKind), a.code%problemsPerKind))
	default:
		return ber.Constructed(tag, id, code, value)
	}
}

// parse returns with an error as much as it could read. The value is a part of data.
func parse(data []byte) (apdu, error) {
	var a apdu
	v := ber.Decode(data, "ROS")
	for k := kindInvoke; k <= kindReject; k++ {
		if v.Tag == ber.Context(int(k)) {
			a.kind = k
		}
	}
	if a.kind == 0 {
		v.Failf("%v is not the tag of an APDU", v.Tag)
		return a, v.Err()
	}
	f := v.Sequence()
	if id := f.Required(ber.TagInteger, "invokeId", ber.TagNull); id.Tag != ber.TagNull || a.kind != kindReject {
		a.id = id.Expect(ber.TagInteger).Int64()
		a.hasID = v.Err() == nil
	}
	switch a.kind {
	case kindResult:
		if result, ok := f.Optional(ber.TagSequence, "result"); ok {
			a.readCoded(result.Sequence())
		}
	case kindReject:
		problem := f.Required(ber.Context(0), "problem", ber.Context(1), ber.Context(2), ber.Context(3))
		a.code = problem.Tag.Number()*problemsPerKind + problem.Int(0, problemsPerKind-1)
	case kindInvoke:
		linked, ok := f.Choice("linkedId", ber.Context(0), ber.Context(1))
		a.linked = ok && linked.Tag == ber.Context(0)
		a.readCoded(f)
	case kindError:
		a.readCoded(f)
	}
	f.End()
	return a, v.Err()
}

func (a *apdu) readCoded(f *ber.Fields) {
	a.code = globalCode
	if code := f.Required(ber.TagInteger, "code", ber.TagOID); code.Tag == ber.TagInteger {
		a.code = code.Int(math.MinInt32, math.MaxInt32)
	}
	if value, ok := f.Next("value"); ok {
		a.value = value.Encoded()
	}
	f.End()
}
