//go:build long && linux

package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func consolePage(p *process, path string) string {
	p.t.Helper()
	request, err := http.NewRequestWithContext(p.t.Context(), http.MethodGet, p.Console+path, nil)
	if err != nil {
		p.t.Fatal(err)
	}
	response, err := (&http.Client{Timeout: testkit.Patience}).Do(request)
	if err != nil {
		p.t.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		p.t.Fatalf("%s: %s, %v", path, response.Status, err)
	}
	return string(page)
}

// usedStore is a data folder with several entries in each kind of stream.
type usedStore struct {
	data, shard string
	large       ledger.ID
	lastNumber  int64
}

func useStore(t *testing.T, end func(*process)) (s usedStore) {
	t.Helper()
	s.data = t.TempDir()
	// Each start reserves control numbers anew.
	for round := range 3 {
		gateway := startSandbox(t, s.data)
		r := gateway.mustAcknowledge(strings.Replace(order("MILL", round+1), "PO-1", strings.Repeat("PO-1'FTX+AAI+++text", 30_000), 1))
		s.large, s.lastNumber = r.ID, r.Ack.ControlNumber
		end(gateway)
	}
	for shard := range 8 {
		name := fmt.Sprint("EDI_LEDGER_", shard)
		if block, _ := os.ReadFile(firstBlock(s.data, name)); bytes.Contains(block, []byte(s.large)) {
			s.shard = name
		}
	}
	// A socket cannot be copied.
	if err := os.RemoveAll(filepath.Join(s.data, "control")); err != nil {
		t.Fatal(err)
	}
	return s
}

// damaged returns a copy in which harm has had a stream's block. Nil removes the block.
func (s usedStore) damaged(t *testing.T, stream string, harm func([]byte) []byte) (data string) {
	t.Helper()
	data = t.TempDir()
	if err := os.CopyFS(data, os.DirFS(s.data)); err != nil {
		t.Fatal(err)
	}
	block := firstBlock(data, stream)
	if left := harm(testkit.ReadFile(t, block)); left != nil {
		writeFile(t, block, string(left))
	} else if err := os.Remove(block); err != nil {
		t.Fatal(err)
	}
	return data
}

func wantDamageTold(gateway *process, want bool) {
	gateway.t.Helper()
	logged := strings.Contains(gateway.log(), `"level":"ERROR","msg":"entries are missing from the store, or damaged"`)
	if shown := strings.Contains(consolePage(gateway, "/"), "The store is damaged."); logged != want || shown != want {
		gateway.t.Errorf("damage is in the log: %t, and in the console: %t; want %t", logged, shown, want)
	}
}

func TestADamagedBlockIsNeverPassedOverInSilence(t *testing.T) {
	const changed = "a byte of the last entry changed"
	harms := map[string]func([]byte) []byte{
		changed:            func(b []byte) []byte { b[len(b)-20] ^= 1; return b },
		"its tail cut off": func(b []byte) []byte { return b[:len(b)/2] },
		"its tail zeroed":  func(b []byte) []byte { clear(b[len(b)/2:]); return b },
		"removed":          func([]byte) []byte { return nil },
	}
	for ending, end := range map[string]func(*process){"a kill": (*process).kill, "a stop": (*process).stop} {
		used := useStore(t, end)
		t.Run(ending+", and a write that was never finished", func(t *testing.T) {
			t.Parallel()
			wantDamageTold(startSandbox(t, used.damaged(t, used.shard, func(b []byte) []byte { return append(b, b[:100]...) })), false)
		})
		for _, stream := range []string{used.shard, "EDI_BLOBS", "EDI_NUMBERS"} {
			for how, harm := range harms {
				t.Run(fmt.Sprintf("%s, and the block of %s %s", ending, stream, how), func(t *testing.T) {
					t.Parallel()
					data := used.damaged(t, stream, harm)
					gateway := startSandbox(t, data)
					// After an orderly stop no large payload is read at the start.
					if stream == "EDI_BLOBS" && how == changed && ending == "a stop" {
						if status, _, err := gateway.try(http.MethodGet, "/"+string(used.large)+"/payload", nil); err == nil && status == http.StatusOK {
							t.Error("the payload was given whole")
						}
						wantDamageTold(gateway, true)
						return
					}
					wantDamageTold(gateway, true)
					if r := gateway.mustAcknowledge(order("MILL", 9)); r.Ack != nil && r.Ack.ControlNumber <= used.lastNumber {
						t.Errorf("the control number %d may have been used", r.Ack.ControlNumber)
					}
					// Lost records stay lost, though new entries have taken their places.
					if gateway.kill(); stream != "EDI_NUMBERS" {
						wantDamageTold(startSandbox(t, data), true)
					}
				})
			}
		}
	}
}
