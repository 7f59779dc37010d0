package ipm_test

import (
	"bytes"
	"cmp"
	"path/filepath"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/ipm"
)

func TestRecordedIPMsReadAsTsharkReadsThem(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "x400", "captures"), "pp-p1-1988-*.pcap"))
	var all []byte
	for _, path := range paths {
		if strings.Contains(path, "refuse") || strings.Contains(path, "probe") {
			continue // no content
		}
		all = append(all, testkit.Run(t, nil, testkit.Tool(t, "tshark"), "-n", "-r", path, "-d", "tcp.port==10102,tpkt", "-Y", "p22", "-T", "fields",
			"-e", "p1.content", "-e", "p1.returned_content", "-e", "p22.subject", "-e", "p22.user_relative_identifier", "-e", "p22.ia5text.data")...)
	}
	wantSame(t, bytes.Count(all, []byte("\n")), 5)
	for line := range strings.Lines(string(all)) {
		shown := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		m := decode(t, testkit.Unhex(t, cmp.Or(shown[0], shown[1]))).(*ipm.IPM)
		text := strings.ReplaceAll(string(m.Body[0].Data), "\r\n", `\r\n`)
		wantSame(t, []string{m.Heading.Subject, m.Heading.ThisIPM.Local, text}, shown[2:])
		if m.Heading.Originator.Name.IsZero() || len(m.Heading.Primary) == 0 || m.Heading.Primary[0].Name.IsZero() {
			t.Errorf("an address is missing in %+v", m.Heading)
		}
		wantSame(t, decode(t, encode(t, m)), ipm.Object(m))
	}
}
