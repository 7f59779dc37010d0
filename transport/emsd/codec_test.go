package emsd

import (
	"bytes"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

// sample is a value of a type of the module, as we write it.
type sample struct {
	name string
	node *ber.Node
	// differs says how an encoding is not read as that value.
	differs func([]byte) string
}

// codec is how one type is written and read.
type codec[T any] struct {
	name  string
	write func(T) *ber.Node
	read  func([]byte) (T, error)
}

func difference[T any](want, got T) string {
	return cmp.Diff(want, got, cmpopts.EquateEmpty(), cmp.AllowUnexported(delivery{}))
}

func (c codec[T]) of(value T) sample {
	return sample{c.name, c.write(value), func(data []byte) string {
		got, err := c.read(data)
		if err != nil {
			return err.Error()
		}
		return difference(value, got)
	}}
}

// survives checks that whatever is read can be written, and reads the same again.
func (c codec[T]) survives(t *testing.T, data []byte) {
	value, err := c.read(data)
	if err != nil {
		return
	}
	written, err := c.write(value).Bytes()
	if err != nil {
		t.Fatalf("%s %+v: %v", c.name, value, err)
	}
	if again, err := c.read(written); err != nil || !bytes.Equal(encoded(t, c.write(again)), written) {
		t.Fatalf("%s %+v came back as %+v, %v", c.name, value, again, err)
	}
}

func statusCodec(name string, highest status) codec[status] {
	return codec[status]{name, verifyResult, func(data []byte) (status, error) { return parseVerifyResult(data, highest) }}
}

var (
	submits            = codec[load]{"SubmitArgument", submitArgument, parseSubmitArgument}
	submitResults      = codec[LocalID]{"SubmitResult", submitResult, parseSubmitResult}
	delivers           = codec[delivery]{"DeliverArgument", deliverArgument, parseDeliverArgument}
	deliveryControls   = codec[control]{"DeliveryControlArgument", deliveryControlArgument, parseDeliveryControlArgument}
	deliveryWaits      = codec[Waiting]{"DeliveryControlResult", controlResult, parseControlResult}
	submissionControls = codec[control]{"SubmissionControlArgument", submissionControlArgument, parseSubmissionControlArgument}
	submissionWaits    = codec[Waiting]{"SubmissionControlResult", controlResult, parseControlResult}
	deliveryVerifies   = codec[MessageID]{"DeliveryVerifyArgument", verifyArgument, parseVerifyArgument}
	submissionVerifies = codec[MessageID]{"SubmissionVerifyArgument", verifyArgument, parseVerifyArgument}
	deliveryStates     = statusCodec("DeliveryVerifyResult", nonDeliveryReportSent)
	submissionStates   = statusCodec("SubmissionVerifyResult", dropMessage)
	problems           = codec[Error]{"SecurityProblem", Error.node, func(data []byte) (Error, error) { return readError(byte(SecurityError), data), nil }}
	ipms               = codec[IPM]{"IPM", func(m IPM) *ber.Node {
		message, err := m.Message()
		if err != nil {
			return ber.Invalid(err)
		}
		return ber.Raw(message.Content)
	}, func(data []byte) (IPM, error) { return Message{Interpersonal, data}.Open() }}
)

func encoded(t rapid.TB, n *ber.Node) []byte {
	t.Helper()
	data, err := n.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func maybe[T any](t *rapid.T, g *rapid.Generator[T]) *T {
	return rapid.Ptr(g, true).Draw(t, "optional")
}

func upTo[T ~int | ~int64 | ~uint64](high int) *rapid.Generator[T] {
	return rapid.Map(rapid.IntRange(0, high), func(n int) T { return T(n) })
}

// everyType draws a value of each type.
var everyType = rapid.Custom(func(t *rapid.T) []sample {
	text := func(pattern string) string { return rapid.StringMatching(pattern).Draw(t, "text") }
	flag := func() bool { return rapid.Bool().Draw(t, "flag") }
	proof := maybe(t, rapid.Just(security{Checksum: maybe(t, upTo[int](0xffff))}))
	if proof != nil && flag() {
		proof.Address = Address{text(`([0-9]{2}){1,20}`), text(`[a-z]{0,64}`)}
	}
	if proof != nil {
		proof.Password = text(`[ -~]{0,16}`)
	}
	local := LocalID{rapid.Int64().Draw(t, "time"), upTo[int](maxMessageNumber).Draw(t, "number")}
	id := MessageID{Local: local}
	if flag() {
		id = MessageID{Text: text(`[a-z@.]{1,127}`)}
	}
	ipm := IPM{text(`([0-9]{2}){1,20}|[a-z]+@a`), text(`[0-9]{4}|[a-z]+@b`), flag(), text(`[a-z/]{0,127}`), rapid.SliceOfN(rapid.Byte(), 0, 300).Draw(t, "body")}
	l := load{proof, maybe(t, rapid.Just(segment{flag(), local.Time, upTo[int64](40).Draw(t, "segment")})), upTo[ContentType](127).Draw(t, "type"), ipm.Body}
	if flag() {
		l.Type = Interpersonal
	}
	if l.isIPM() {
		l.Content = encoded(t, ipms.write(ipm))
	}
	c := control{Controls{Remove: flag(), Permitted: maybe(t, upTo[Operations](3)), MaxLength: maybe(t, upTo[int](MaxContent))}, proof}
	withPriority := c
	withPriority.LowestPriority = maybe(t, upTo[Priority](2))
	w := Waiting{upTo[Operations](3).Draw(t, "held"), upTo[Reasons](3).Draw(t, "why"), rapid.SliceOfN(upTo[ContentType](127), 0, 5).Draw(t, "types")}
	return []sample{
		submits.of(l), submitResults.of(local), delivers.of(delivery{id, local.Time, upTo[int64](1<<30).Draw(t, "submitted"), l}), ipms.of(ipm),
		deliveryControls.of(withPriority), deliveryWaits.of(w), submissionControls.of(c), submissionWaits.of(Waiting{Operations: w.Operations}),
		deliveryVerifies.of(id), deliveryStates.of(1 + upTo[status](2).Draw(t, "status")), submissionVerifies.of(id), submissionStates.of(1 + upTo[status](1).Draw(t, "status")),
		problems.of(Error{SecurityError, upTo[Problem](maxProblem).Draw(t, "problem")}),
	}
})

func TestWhatIsWrittenIsRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, s := range everyType.Draw(t, "values") {
			if d := s.differs(encoded(t, s.node)); d != "" {
				t.Fatalf("%s: %s", s.name, d)
			}
		}
	})
}

func TestTheChecksumIsThatOfIP(t *testing.T) {
	// The first is a header of IPv4 with its checksum field at zero.
	for text, want := range map[string]int{"4500 0073 0000 4000 4011 0000 c0a8 0001 c0a8 00c7": 0xb861, "": 0xffff, "01": 0xfeff, "ffff 0001": 0xfffe} {
		if got := checksum(testkit.Unhex(t, text)); got != want {
			t.Errorf("%s: %x", text, got)
		}
	}
}

func FuzzPDUs(f *testing.F) {
	for seed := range 3 {
		for _, s := range everyType.Example(seed) {
			f.Add(encoded(f, s.node))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, survives := range []func(*testing.T, []byte){
			submits.survives, submitResults.survives, delivers.survives, deliveryControls.survives, deliveryWaits.survives,
			submissionControls.survives, deliveryVerifies.survives, deliveryStates.survives, problems.survives,
		} {
			survives(t, data)
		}
		if ipm, err := ipms.read(data); err == nil && len(ipm.Body) > len(data) {
			t.Fatalf("a body of %d bytes came of %d", len(ipm.Body), len(data))
		}
		if l, err := parseSubmitArgument(data); err == nil {
			var in incoming
			if _, _ = in.add(l, 0); len(in.parts) > maxSegments || in.size > MaxContent {
				t.Fatalf("it holds %d segments of %d bytes", len(in.parts), in.size)
			}
		}
	})
}
