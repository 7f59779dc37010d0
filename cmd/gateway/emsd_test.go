package main

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/emsd"
)

func TestSendByEMSD(t *testing.T) {
	t.Parallel()
	gateway := startSandbox(t, t.TempDir())
	wait := []string{"--wait", "50s"}
	gateway.post(order("MILL", 9), "")
	twice := writeFile(t, filepath.Join(t.TempDir(), "order.edi"), order("MILL", 2))
	for _, c := range []struct {
		name, file, query string
		flags             []string
		code              int
		stdout, stderr    string
	}{
		{"without a wait", emsdOrder("MILL", 1), "", nil, 0, "accepted: ORDERS 1", ""},
		{"an order that asks for nothing", order("MILL", 2), "", wait, 0, "UCI+2+", "an earlier interchange, 1 to MILL, is acknowledged"},
		{"a duplicate", order("MILL", 2), "", wait, 0, "UCI+2+", "acknowledged: ORDERS 2"},
		{"the same file twice", order("MILL", 2), "", append(wait, twice), 0, "'UNB", "acknowledged: ORDERS 2"},
		{"a duplicate of what came by HTTP", order("MILL", 9), "", wait, 0, "UCI+9+", "acknowledged: ORDERS 9"},
		{"a refusal", order("REFUSE", 3), "", wait, exitRefused, "UCI+3+", "refused: ORDERS 3"},
		{"X12 in segments", invoice("MILL"), "?content_type=64&datagram_size=128", append(wait, "--json"), 0, "TA1*000000311", ""},
		{"another content type", order("MILL", 4), "?content_type=65", nil, exitRefused, "", "protocolViolation"},
		{"no interchange", "Dear Sirs", "", nil, exitRefused, "", "UNB"},
		{"too long", strings.Repeat(" ", 1<<16), "", nil, exitRefused, "", "at most 65535 bytes"},
		{"an option", "", "", []string{"--priority", "urgent"}, exitUsage, "", "the file alone"},
		{"a mistyped setting", "", "?size=1", nil, exitUsage, "", `"size" is not known`},
	} {
		r := run(t, c.file, append([]string{"send", "--url", gateway.EMSD + c.query, "-"}, c.flags...)...)
		if r.code != c.code || !strings.Contains(r.stdout, c.stdout) || !strings.Contains(r.stderr, c.stderr) {
			t.Errorf("%s: %+v", c.name, r)
		}
	}
	if records := gateway.emsdRecords(""); len(records) != 5 || records[0].Channel != ledger.ViaEMSD {
		t.Errorf("%d records: %+v", len(records), records)
	}
}

func TestADeviceSubmitsAndReceivesByEMSD(t *testing.T) {
	t.Parallel()
	in := emsdInstall(t, ", ipm: true")
	if out := run(t, "", "check", "--config", in.config).stdout; !strings.Contains(out, "emsd.listen") || !strings.Contains(out, "by emsd") {
		t.Errorf("check says %s", out)
	}
	in.network("")
	gateway := in.serve()
	device, echo := dialEMSD(t, gateway.emsdAddress(), emsdLogin), order("ECHO", 1)

	wrong := emsdLogin
	wrong.Password = "not-the-one"
	if err := dialEMSD(t, gateway.emsdAddress(), wrong).submit(echo); !errors.Is(err, emsd.Error{Code: emsd.SecurityError, Problem: emsd.WrongCredentials}) {
		t.Errorf("a wrong password: %v", err)
	}
	if err := device.submit(strings.Replace(echo, "4012345000009", "OTHER", 1)); !errors.Is(err, emsd.Error{Code: emsd.SecurityError, Problem: emsd.ForeignSender}) {
		t.Errorf("another's sender id: %v", err)
	}

	short := emsd.Controls{MaxLength: new(10)}
	if _, err := device.Control(t.Context(), short); errors.Join(err, device.submit(echo)) != nil {
		t.Fatal("the order was not taken", err)
	}
	testkit.Eventually(t, "the echo to be held", func() bool {
		waiting, _ := device.Control(t.Context(), short) // a failure holds nothing
		return waiting.Reasons == emsd.LongContent
	})
	if _, err := device.Control(t.Context(), emsd.Controls{Remove: true}); err != nil {
		t.Fatal(err)
	}
	if got := device.next(emsd.Interpersonal); got != echo {
		t.Errorf("got %s", got)
	}
	testkit.Eventually(t, "both records to end", func() bool { return len(gateway.emsdRecords("state=acknowledged")) == 2 })

	password := writeFile(t, filepath.Join(in.dir, "device"), "another-password")
	gateway.hangUp("configuration reloaded")
	if err := device.submit(order("MILL", 2)); !errors.Is(err, emsd.Error{Code: emsd.SecurityError, Problem: emsd.WrongCredentials}) {
		t.Errorf("the old password: %v", err)
	}
	url := emsdScheme + "4711@" + gateway.emsdAddress()
	if ack := succeed(t, order("MILL", 2), "send", "--url", url, "--token-file", password, "--wait", "50s", "-"); !strings.Contains(ack, "UCI+2+") {
		t.Errorf("got %s", ack)
	}
}
