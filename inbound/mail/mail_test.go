package mail

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net/textproto"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
)

// afar is from the range for documentation. It is only ever shown to the server.
const afar, near = "192.0.2.7", "127.0.0.1"

func plain(password string) string {
	return "AUTH PLAIN " + base64.StdEncoding.EncodeToString([]byte("\x00alder\x00"+password))
}

func (f *fixture) loggedIn() *client {
	f.t.Helper()
	c := f.greet()
	c.say(plain(token), "235")
	return c
}

func TestAPasswordFromAfarNeedsTLS(t *testing.T) {
	t.Parallel()
	f := serve(t, afar, "")
	c := f.greet()
	if offer := c.say("EHLO alder.example", "250"); strings.Contains(offer, "AUTH") ||
		!regexp.MustCompile(`(?s)8BITMIME.*STARTTLS.*SIZE 67108864`).MatchString(offer) {
		t.Errorf("it offers %q", offer)
	}
	c.say(plain(token), "538 5.7.11")
	c.say("STARTTLS", "220")
	roots := x509.NewCertPool()
	roots.AddCert(testkit.Keys(t, "gateway").Certificate)
	c.conn = tls.Client(c.conn, &tls.Config{RootCAs: roots, ServerName: near})
	c.text = textproto.NewConn(c.conn)
	if offer := c.say("EHLO alder.example", "250"); !strings.Contains(offer, "AUTH PLAIN LOGIN") {
		t.Errorf("it offers %q", offer)
	}
	c.say("AUTH LOGIN "+base64.StdEncoding.EncodeToString([]byte("Alder")), "334")
	c.say(base64.StdEncoding.EncodeToString([]byte(token)), "235")
	c.begin().say("DATA", "354")
	c.say(strings.Replace(order, "PO-1", strings.Repeat("x", 4*maxUnanswered), 1)+".", "250 2.0.0 Stored")
}

func TestFailedLoginsAreBounded(t *testing.T) {
	t.Parallel()
	f := serve(t, near, "")
	c := f.greet()
	for range failuresPerConnection {
		c.say(plain("wrong"), "535 5.7.8")
	}
	c.say(plain(token), "421 4.7.0")
	c.expect("gone")
	f.loggedIn()
	// The host gets a few more as time passes.
	for failures := failuresPerConnection; ; failures++ {
		if reply := f.greet().say(plain("wrong"), ""); strings.HasPrefix(reply, "421") && failures >= failuresPerHost {
			break
		} else if !strings.HasPrefix(reply, "535") || failures > 2*failuresPerHost {
			t.Fatalf("after %d failures: %s", failures, reply)
		}
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	t.Parallel()
	for caller, most := range map[string]int{afar: 32, "2001:db8::7": 32, near: 256} {
		f := serve(t, caller, "")
		var last *client
		for range most {
			last = f.greet()
		}
		f.connect().expect("421 4.3.2")
		last.say("QUIT", "221")
		last.expect("gone")
		f.greet()
	}
}

func TestALongCommandEndsTheConnection(t *testing.T) {
	t.Parallel()
	c := serve(t, near, "").greet()
	c.write(strings.Repeat("x", maxUnanswered+8<<10))
	if reply := c.expect(""); reply != "gone" && reply[0] != '5' && reply[0] != '4' {
		t.Errorf("got %.100q", reply)
	}
	if _, _, err := c.text.ReadResponse(250); err == nil {
		t.Error("the connection goes on")
	}
}

func TestASilentCallerIsSentAway(t *testing.T) {
	t.Parallel()
	f := serve(t, near, "sender_timeout: 1s")
	c := f.loggedIn().begin()
	c.say("DATA", "354")
	c.write(order)
	c.expect("451 4.4.2")
	c.expect("421")
	c.expect("gone")
	f.wantRecords(0)
}

func TestAMailInChunks(t *testing.T) {
	t.Parallel()
	f := serve(t, near, "")
	file := strings.Replace(order, "PO-1", strings.Repeat("x", 4*maxUnanswered), 1)
	c := f.loggedIn().begin()
	c.write(fmt.Sprintf("BDAT %d\r\n%s", len(file), file))
	c.expect("250")
	c.say("RSET", "250")
	c.say("MAIL FROM:<edi@alder.example>", "421 4.5.0")
	c.expect("gone")
	f.wantRecords(0)
	c = f.loggedIn()
	c.begin().write("BDAT 5\r\n" + file[:5])
	c.expect("250")
	c.write(fmt.Sprintf("BDAT %d LAST\r\n%s", len(file)-5, file[5:]))
	c.expect("250 2.0.0 Stored")
	c.begin().write(fmt.Sprintf("BDAT %d LAST\r\n%s", len(order), order))
	c.expect("250 2.0.0 Stored")
	f.wantRecords(2)
}

func TestAMailPastTheLimitIsRefused(t *testing.T) {
	t.Parallel()
	f := serve(t, near, "message_size: 1KiB")
	c := f.loggedIn()
	c.say("MAIL FROM:<edi@alder.example> SIZE=1025", "552 5.3.4")
	c.begin().say("DATA", "354")
	c.say(order+strings.Repeat("\r\n", 4*maxUnanswered)+".", "552 5.3.4")
	f.wantRecords(0)
	c.begin().say("DATA", "354")
	c.say(order+".", "250 2.0.0 Stored")
}

func TestABusyGatewayOrAFailedStorePutsMailOff(t *testing.T) {
	t.Parallel()
	f := serve(t, near, "message_size: 1KiB, message_memory: 1KiB")
	_, release, err := f.intake.ReadWhole(t.Context(), strings.NewReader(strings.Repeat("x", 1000)))
	check(t, err)
	c := f.loggedIn()
	c.begin().say("DATA", "354")
	c.say(order+".", "451 4.3.2")
	release()
	f.Close()
	c.begin().say("DATA", "354")
	c.say("Auto-Submitted: auto-replied\r\n\r\n"+order+".", "451 4.3.0")
}

func TestAStopLetsAMailUnderWayArrive(t *testing.T) {
	t.Parallel()
	f := serve(t, near, "")
	idle, sending, stuck := f.greet(), f.loggedIn().begin(), f.loggedIn().begin()
	sending.say("DATA", "354")
	stuck.say("DATA", "354")
	f.stop()
	idle.expect("421")
	sending.say(order+".", "250 2.0.0 Stored")
	sending.expect("421")
	f.wait()
	stuck.expect("451 4.4.2")
	f.wantRecords(1)
}

func TestAReplyIsValidWhateverItSays(t *testing.T) {
	line := regexp.MustCompile(`^5\.6\.0 [ -~]{0,499}$`)
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Repeat(string(rapid.SliceOf(rapid.Byte()).Draw(t, "text")), rapid.IntRange(1, 300).Draw(t, "times"))
		lines := strings.Split(badContent.say(text).Message, "\n")
		lines[len(lines)-1] = "5.6.0 " + lines[len(lines)-1] // as the library does
		for i, l := range lines {
			if !line.MatchString(l) || i >= maxLines {
				t.Fatalf("line %d is %q", i, l)
			}
		}
	})
}
