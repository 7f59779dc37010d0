package testkit

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// The top entry of [Slapd]'s directory, and an account that can read and write
// all of it. Anyone can read it without an account.
const (
	SlapdBase     = "dc=example,dc=com"
	SlapdAdmin    = "cn=admin," + SlapdBase
	SlapdPassword = "slapd-secret"
)

const slapdConfiguration = `include /etc/ldap/schema/core.schema
include %q
modulepath /usr/lib/ldap
moduleload back_mdb
threads 2
%s
database mdb
dbnosync
directory %q
suffix %q
rootdn %q
rootpw %s
`

// Slapd starts Debian's OpenLDAP server on loopback for as long as the test, and
// returns its ldap:// URL. It has the schema of deploy/ldap and the entries in
// ldif, the first of which must be [SlapdBase], as in [SlapdSample].
func Slapd(tb testing.TB, ldif string) (url string) {
	tb.Helper()
	return startSlapd(tb, ldif, "", "ldap")[0]
}

// SlapdTLS is [Slapd] with a certificate. The first URL takes StartTLS, and the
// second is ldaps://.
func SlapdTLS(tb testing.TB, ldif string, id Identity) (url, tlsURL string) {
	tb.Helper()
	certificate, key := id.Files(tb)
	urls := startSlapd(tb, ldif, fmt.Sprintf("TLSCertificateFile %q\nTLSCertificateKeyFile %q", certificate, key), "ldap", "ldaps")
	return urls[0], urls[1]
}

// SlapdSample returns deploy/ldap/sample.ldif, to which more entries can be appended.
func SlapdSample(tb testing.TB) string {
	tb.Helper()
	return string(ReadFile(tb, Root(tb, "deploy", "ldap", "sample.ldif"))) + "\n"
}

// SlapdTool returns the path of a program that comes with slapd. Debian keeps
// them off an ordinary user's PATH.
func SlapdTool(tb testing.TB, name string) string {
	tb.Helper()
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	return Tool(tb, filepath.Join("/usr/sbin", name))
}

func startSlapd(tb testing.TB, ldif, settings string, schemes ...string) []string {
	tb.Helper()
	slapd, dir := SlapdTool(tb, "slapd"), tb.TempDir()
	file := filepath.Join(dir, "slapd.conf")
	text := fmt.Sprintf(slapdConfiguration, Root(tb, "deploy", "ldap", "edi.schema"), settings, dir, SlapdBase, SlapdAdmin, SlapdPassword)
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	Run(tb, []byte(ldif), SlapdTool(tb, "slapadd"), "-f", file)

	// slapd cannot pick its own port, and another test may take the one picked for it.
	const tries = 5
	var log string
	for range tries {
		urls := make([]string, len(schemes))
		for i, scheme := range schemes {
			urls[i] = scheme + "://" + slapdAddress(tb)
		}
		var started bool
		if log, started = runSlapd(tb, slapd, file, urls); started {
			return urls
		}
	}
	tb.Fatalf("slapd does not start:\n%s", log)
	return nil
}

func slapdAddress(tb testing.TB) string {
	tb.Helper()
	ln, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer ln.Close()
	return ln.Addr().String()
}

// runSlapd returns once slapd listens, or with its log once it has ended.
func runSlapd(tb testing.TB, slapd, configuration string, urls []string) (log string, started bool) {
	tb.Helper()
	output, err := os.CreateTemp(tb.TempDir(), "log")
	if err != nil {
		tb.Fatal(err)
	}
	defer output.Close()
	cmd := exec.CommandContext(tb.Context(), slapd, "-d", "none", "-f", configuration, "-h", strings.Join(urls, " "))
	cmd.Stderr = output
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait() // the end of the test kills it
		close(ended)
	}()
	tb.Cleanup(func() { <-ended })

	_, address, _ := strings.Cut(urls[len(urls)-1], "://")
	Eventually(tb, "slapd to start", func() bool {
		select {
		case <-ended:
			return true
		default:
		}
		// By this line of its log the ports are its own.
		if !bytes.Contains(ReadFile(tb, output.Name()), []byte("slapd starting")) {
			return false
		}
		conn, err := (&net.Dialer{Timeout: time.Second}).DialContext(tb.Context(), "tcp", address)
		started = err == nil && conn.Close() == nil
		return started
	})
	return string(ReadFile(tb, output.Name())), started
}
