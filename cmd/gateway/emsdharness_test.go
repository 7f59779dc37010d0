package main

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/emsd"
)

var emsdLogin = emsd.Credentials{Address: emsd.Address{Digits: "4711"}, Password: "kq3Zr8Tn1vXw"}

// emsdInstall gives the partner alderbrook a device, with more keys after its password.
func emsdInstall(t *testing.T, more string) *installation {
	t.Helper()
	in := install(t)
	writeFile(t, filepath.Join(in.dir, "device"), emsdLogin.Password)
	in.edit("  - name: alderbrook\n", "  - name: alderbrook\n    max_retry_delay: 100ms\n    emsd: {address: 4711, password: {file: device}"+more+"}\n")
	in.edit(`      - {id: BIRCHWATER,`, "      - {id: ECHO}\n      - {id: BIRCHWATER,") // an echo keeps its recipient
	in.edit("data: data\n", fmt.Sprintf("data: data\nemsd: {listen: %q, content_type: 70, retransmit_after: 20ms, retransmissions: 20}\n", freeAddress(t)))
	return in
}

func (p *process) emsdAddress() string { return strings.TrimPrefix(p.EMSD, emsdScheme) }

// emsdDevice is a client that keeps what is delivered.
type emsdDevice struct {
	*emsd.Client
	t   *testing.T
	got chan emsd.Message
}

func dialEMSD(t *testing.T, address string, login emsd.Credentials) *emsdDevice {
	t.Helper()
	d := &emsdDevice{t: t, got: make(chan emsd.Message, 2000)}
	var err error
	d.Client, err = emsd.Dial(t.Context(), address, emsd.Settings{Interval: 20 * time.Millisecond, Retransmissions: 100}, login,
		func(_ context.Context, _ emsd.MessageID, m emsd.Message) error {
			d.got <- m
			return nil
		})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close(t.Context()) })
	return d
}

func (d *emsdDevice) submit(file string) error {
	_, err := d.Submit(d.t.Context(), emsd.Message{Type: 70, Content: []byte(file)})
	return err
}

func (d *emsdDevice) next(want emsd.ContentType) string {
	d.t.Helper()
	select {
	case m := <-d.got:
		ipm, err := m.Open()
		if err != nil || m.Type != want {
			d.t.Fatalf("content type %d, %v", m.Type, err)
		}
		return string(ipm.Body)
	case <-time.After(testkit.Patience):
		d.t.Fatal("nothing was delivered")
		return ""
	}
}

func (p *process) emsdRecords(query string) []*ledger.Record {
	p.t.Helper()
	return parse[ledger.Page](p.t, p.call(http.StatusOK, http.MethodGet, "?limit=1000&"+query, nil)).Interchanges
}

// emsdOrder is an order that asks for an acknowledgement.
func emsdOrder(recipient string, reference int) string {
	return strings.Replace(order(recipient, reference), "'UNH", "++++1'UNH", 1)
}
