package osi_test

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

func traces(tb testing.TB, dir string) []string {
	tb.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*.pcap"))
	must(tb, err)
	return paths
}

// payload returns what a trace holds of each direction, the initiator's first.
func payload(tb testing.TB, path string) (streams [2][]byte) {
	tb.Helper()
	for file := testkit.ReadFile(tb, path)[24:]; len(file) > 0; {
		size := 16 + int(binary.BigEndian.Uint32(file[8:]))
		tcp, direction := file[16+20:size], 0
		if binary.BigEndian.Uint16(tcp) == 102 {
			direction = 1
		}
		streams[direction], file = append(streams[direction], tcp[4*(tcp[12]>>4):]...), file[size:]
	}
	return streams
}

// tshark returns the values of a field in a trace, in which it must find no fault.
func tshark(t *testing.T, path, field string) []string {
	t.Helper()
	out := string(testkit.Run(t, nil, testkit.Tool(t, "tshark"), "-n", "-r", path, "-T", "fields",
		"-e", field, "-e", "_ws.malformed", "-e", "_ws.expert.message"))
	var values []string
	for line := range strings.Lines(out) {
		value, remarks, _ := strings.Cut(line, "\t")
		if remarks = strings.TrimSpace(remarks); remarks != "" && !strings.HasPrefix(remarks, "Connection establish") {
			t.Errorf("tshark says %q", remarks)
		}
		values = append(values, strings.Fields(value)...)
	}
	return values
}

func message(content []byte) *mts.Message {
	name := address.Name{Country: "GB", ADMD: "QUILLNET", Organization: "Alder Stores"}
	return &mts.Message{
		Envelope: mts.Envelope{
			ID: mts.Identifier{Domain: mts.DomainOf(name), Local: "traced"}, Originator: name, ContentType: mts.ContentIPM1988,
			Trace:      []mts.TraceElement{{Domain: mts.DomainOf(name), Arrival: time.Date(2026, 3, 12, 12, 0, 0, 0, time.UTC)}},
			Recipients: []mts.Recipient{{Name: name, Number: 1, Indicators: mts.Responsibility | mts.MTAReport}},
		},
		Content: bytes.NewReader(content), ContentSize: int64(len(content)),
	}
}

func encoded(tb testing.TB, n *ber.Node) []byte {
	tb.Helper()
	data, err := n.Bytes()
	must(tb, err)
	return data
}

// ipm has the text as its one body part.
func ipm(tb testing.TB, text string) []byte {
	heading := ber.Constructed(ber.TagSet, ber.Constructed(ber.Application(11), ber.String(ber.TagPrintableString, "1")))
	return encoded(tb, ber.Constructed(ber.Context(0), heading, ber.Constructed(ber.TagSequence, ber.String(ber.Context(14), text))))
}

func TestWiresharkOpensTracesOfBothSides(t *testing.T) {
	t.Parallel()
	gateway, ours, theirs := testkit.Keys(t, "gateway"), filepath.Join(t.TempDir(), "new"), t.TempDir()
	address, stop := serve(t, osi.Server{Trace: osi.TraceTo(theirs), TLS: &tls.Config{Certificates: presenting(gateway)}})
	d := p1.Dialer{Address: address, Local: alder, Remote: birch, TLS: &tls.Config{RootCAs: trusting(gateway)}, Trace: osi.TraceTo(ours)}
	a, err := d.Dial(t.Context())
	must(t, err)
	must(t, a.Transfer(t.Context(), message(ipm(t, "UNB+UNOA:3+A+B+260312:1200+1+edi-secret'"+strings.Repeat("FTX+AAA'", 50_000)))))
	must(t, a.Close(t.Context()))
	stop()

	paths := slices.Concat(traces(t, ours), traces(t, theirs))
	if len(paths) != 2 {
		t.Fatalf("got the files %q", paths)
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || bytes.Contains(testkit.ReadFile(t, path), []byte("secret")) {
			t.Errorf("%s is open to others, or holds a password: %v", path, err)
		}
	}
	if got := tshark(t, paths[0], "p1.local_identifier"); !slices.Equal(got, []string{"traced"}) {
		t.Errorf("got the messages %q", got)
	}
	if got := tshark(t, paths[1], "p1.ia5_string"); !slices.Equal(got, []string{"XXXXXXXXXXXX", "XXXXXXXXXXXX"}) {
		t.Errorf("got the passwords %q", got)
	}
}

func TestWrongPasswordIsBlanked(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	address, stop := serve(t, osi.Server{Trace: osi.TraceTo(dir)})
	for _, mode := range []p1.Mode{p1.ModeNormal, p1.ModeX410} {
		wrong := p1.Credentials{Name: "ALDER", Password: "ä" + strings.Repeat("~", 60)} // long enough to span packets
		if _, err := (&p1.Dialer{Address: address, Local: wrong, Mode: mode, TPDUSize: 128}).Dial(t.Context()); !errors.Is(err, osi.ErrAuthentication) {
			t.Fatal(err)
		}
	}
	stop()
	for _, path := range traces(t, dir) {
		if sent := payload(t, path)[0]; bytes.Contains(sent, []byte("~~")) || bytes.Count(sent, []byte("X")) < 62 {
			t.Errorf("got %q", sent)
		}
	}
}

// traced passes two streams through a tracer, and returns them as they are in the file.
func traced(tb testing.TB, tracer *osi.FileTracer, sent, received []byte) [2][]byte {
	tb.Helper()
	conn := tracer.Trace(&testkit.Script{Input: bytes.NewReader(received)}, true)
	before := bytes.Clone(sent)
	for piece := range slices.Chunk(sent, 97) {
		_, _ = conn.Write(piece)
	}
	if got, _ := io.ReadAll(conn); !bytes.Equal(got, received) || !bytes.Equal(sent, before) {
		tb.Fatal("the tracer changed the traffic itself")
	}
	must(tb, conn.Close())
	for _, path := range traces(tb, tracer.Dir) {
		defer os.Remove(path)
		return payload(tb, path)
	}
	return [2][]byte{}
}

// changes returns what was overwritten.
func changes(tb testing.TB, before, after []byte) string {
	tb.Helper()
	if len(before) != len(after) {
		tb.Fatalf("%d octets became %d", len(before), len(after))
	}
	var lost []byte
	for i := range before {
		if before[i] != after[i] {
			lost = append(lost, before[i])
		}
	}
	return string(lost)
}

// streamsOf returns a recording's octets by connection and role, such as "1I".
func streamsOf(tb testing.TB, path string) map[string][]byte {
	tb.Helper()
	streams := map[string][]byte{}
	for line := range strings.Lines(string(testkit.ReadFile(tb, path))) {
		f := strings.Fields(line)
		streams[f[0]+f[1]] = append(streams[f[0]+f[1]], testkit.Unhex(tb, f[2])...)
	}
	return streams
}

func TestOnlyPasswordsChangeInRecordings(t *testing.T) {
	t.Parallel()
	for name, want := range map[string][2]string{
		"public-p1-bind":               {"excalibur", "merlin"},
		"pp-p1-1988-checkpoints":       {"alphapw", "betapw"},
		"pp-p1-1984-message":           {"alphapw", "betapw"},
		"pp-p1-x410-message":           {"alphapw", "betapw"},
		"isode-rtse-two-way-alternate": {"alphapw", "betapw"},
	} {
		streams := streamsOf(t, testkit.Shared(t, "x400", "captures", name+".hex"))
		got := traced(t, osi.TraceTo(t.TempDir()), streams["1I"], streams["1R"])
		if lost := [2]string{changes(t, streams["1I"], got[0]), changes(t, streams["1R"], got[1])}; lost != want {
			t.Errorf("%s: %q was overwritten, want %q", name, lost, want)
		}
	}
}

func TestEveryRecordingLosesItsPasswordsAndNothingElse(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob(filepath.Join(testkit.Shared(t, "x400", "captures"), "*.hex"))
	if len(paths) == 0 {
		t.Fatalf("there are no recordings: %v", err)
	}
	password := regexp.MustCompile(`(alpha|beta|buyer)pw|excalibur|merlin|xxxxxxxx`)
	for _, path := range paths {
		streams := streamsOf(t, path)
		got := traced(t, osi.TraceTo(t.TempDir()), streams["1I"], streams["1R"])
		lost := changes(t, streams["1I"], got[0]) + changes(t, streams["1R"], got[1])
		if password.Match(slices.Concat(got[0], got[1])) || lost == "" || password.ReplaceAllString(lost, "") != "" {
			t.Errorf("%s: %q was overwritten", filepath.Base(path), lost)
		}
	}
}

// packets cuts a TSDU into DTs of a size.
func packets(size int, tsdu ...[]byte) (wire []byte) {
	for whole := slices.Concat(tsdu...); len(whole) > 0; {
		n, end := min(size, len(whole)), byte(0)
		if n == len(whole) {
			end = 0x80
		}
		wire, whole = slices.Concat(wire, []byte{3, 0, byte((n + 7) >> 8), byte(n + 7), 2, 0xf0, end}, whole[:n]), whole[n:]
	}
	return wire
}

func userData(tb testing.TB, value *ber.Node) []byte {
	return encoded(tb, ber.Constructed(ber.Application(1), ber.Constructed(ber.TagSequence, ber.Int(ber.TagInteger, 3), value)))
}

func explicit(n int, children ...*ber.Node) *ber.Node {
	return ber.Constructed(ber.Context(n), children...)
}

func segmented(text []byte, size int) *ber.Node {
	return ber.List(ber.TagOctetString, slices.Collect(slices.Chunk(text, size)), func(b []byte) *ber.Node { return ber.Octets(ber.TagOctetString, b) })
}

var dataSPDU = []byte{1, 0, 1, 0}

func TestCredentialsAreBlankedHoweverTheyAreCut(t *testing.T) {
	t.Parallel()
	tracer := osi.TraceTo(t.TempDir())
	rapid.Check(t, func(rt *rapid.T) {
		size := rapid.IntRange(1, 60).Draw(rt, "packet size")
		before, after := ber.String(ber.TagIA5String, "old"), segmented([]byte("newer"), rapid.IntRange(1, 5).Draw(rt, "segment"))
		invoke := func(code int, argument *ber.Node) *ber.Node {
			return explicit(1, ber.Int(ber.TagInteger, 7), ber.Int(ber.TagInteger, code), ber.Constructed(ber.TagSet, argument))
		}
		value := func(n *ber.Node) *ber.Node { return explicit(0, n) }
		if rapid.Bool().Draw(rt, "as octets") {
			value = func(n *ber.Node) *ber.Node { return ber.Octets(ber.Context(1), encoded(t, n)) }
		}
		bind := userData(t, value(explicit(16, ber.Constructed(ber.TagSet, ber.String(ber.Context(0), "NAME"), explicit(2, before)))))
		both := explicit(4, explicit(0, before), explicit(1, after))
		sent := slices.Concat(
			packets(size, []byte{0x0d, byte(len(bind) + 2), 0xc1, byte(len(bind))}, bind),
			packets(size, dataSPDU, userData(t, value(invoke(8, both)))),
			packets(size, dataSPDU, userData(t, value(invoke(3, both)))), // a submission has no credentials
			packets(size, dataSPDU, userData(t, value(invoke(24, both)))))
		sent = sent[:len(sent)-1] // and the connection ends within the last password
		if got := changes(t, sent, traced(t, tracer, sent, nil)[0]); got != "old"+"oldnewer"+"oldnewe" {
			rt.Fatalf("%q was overwritten", got)
		}
	})
}

func TestInterchangePasswords(t *testing.T) {
	t.Parallel()
	const isa = "ISA*03*authword  *01*password  *ZZ*ALDER          *ZZ*BIRCH          *260312*1200*U*00401*000000001*0*P*>~"
	tracer := osi.TraceTo(t.TempDir())
	for text, want := range map[string]string{
		"UNB+UNOC:3+ALDER:14+BIRCH:14+260312:1200+77+pass?+word:AA+ORDERS'UNH+1'": "pass?+word",
		"UNA>|.! ~\r\nUNB|UNOC>3|AL!|DER|BIRCH|260312>1200|77|pass'word~UNH|1~":   "pass'word",
		"UNB+UNOC:3+ALDER+BIRCH+260312:1200+77'UNH+1+ORDERS+A+B+C+D'":             "",
		isa: "authwordpassword",
	} {
		for _, size := range []int{7, 40, 4000} {
			heading := explicit(3, explicit(6, ber.String(ber.Context(0), "one"), ber.String(ber.Context(1), "AA")), explicit(12, ber.String(ber.Context(0), "two")))
			edim := encoded(t, explicit(0, heading, explicit(0, ber.String(ber.TagOctetString, text))))
			apdu := encoded(t, explicit(0, ber.Constructed(ber.TagSet), segmented(edim, size)))
			sent := packets(100, testkit.Unhex(t, "0100 2d05 2903020101"))
			for segment := range slices.Chunk(apdu, size+3) {
				sent = slices.Concat(sent, packets(100, dataSPDU, userData(t, explicit(0, ber.Octets(ber.TagOctetString, segment)))),
					packets(100, testkit.Unhex(t, "0100 3103 2a0131")))
			}
			if got := changes(t, sent, traced(t, tracer, sent, nil)[0]); got != "onetwo"+want {
				t.Errorf("%q in pieces of %d: %q was overwritten", text, size, got)
			}
			if got := traced(t, &osi.FileTracer{Dir: tracer.Dir, KeepInterchangePasswords: true}, sent, nil)[0]; !bytes.Equal(got, sent) {
				t.Errorf("%q was not kept", text)
			}
		}
	}
}

func TestTraceThatCannotBeWrittenIsLogged(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	var log strings.Builder
	traced(t, &osi.FileTracer{Dir: file, Logger: slog.New(slog.NewTextHandler(&log, nil))}, packets(9, dataSPDU), packets(9, dataSPDU))
	if strings.Count(log.String(), "cannot write") != 1 {
		t.Errorf("got %q", log.String())
	}
}

func FuzzTrace(f *testing.F) {
	f.Add(testkit.Unhex(f, "0d0b c109 a107 800141 a102 1600"), uint8(5))
	f.Add(slices.Concat(dataSPDU, []byte("\x04\x30UNA:+.? 'UNB+UNOA:3+A+B+1:2+3+pw'ISA*00*a*00*b*")), uint8(200))
	tracer := osi.TraceTo(f.TempDir())
	f.Fuzz(func(t *testing.T, tsdu []byte, size uint8) {
		sent := packets(int(size)+1, tsdu)
		got := traced(t, tracer, sent, tsdu)
		changes(t, sent, got[0])
	})
}
