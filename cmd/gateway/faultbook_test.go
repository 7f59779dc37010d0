//go:build long && linux

package main

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"example.com/edibridge/internal/ledger"
)

// faultItem is one interchange, and all that the runner has seen of it.
type faultItem struct {
	number  int
	lane    string
	channel ledger.Channel
	// verdict is how the far side answers it.
	verdict ledger.State

	// The rest is under the book's lock.
	tries    int
	promised bool
	// ids are those that it reached the far side under, in that order.
	ids []ledger.ID
}

func (it *faultItem) String() string {
	return fmt.Sprintf("interchange %d, by %s in the lane %s", it.number, it.channel, it.lane)
}

// faultBook is the runner's own account, which owes nothing to the gateway's.
type faultBook struct {
	seed uint64

	mu       sync.Mutex
	bySHA256 map[string]*faultItem
	// newest is each lane's last interchange to have arrived.
	newest map[string]int
	copies map[ledger.ID]int
	// answers holds each distinct acknowledgement or notification that the gateway sent about a record.
	answers  map[ledger.ID][]string
	tally    map[string]int
	findings []string
}

const (
	tallyPromised = "interchanges acknowledged"
	tallyArrived  = "interchanges that arrived"
	tallyRepeated = "interchanges that reached the MTA again under the same identifier"
)

func newFaultBook(seed uint64) *faultBook {
	return &faultBook{
		seed: seed, bySHA256: map[string]*faultItem{}, newest: map[string]int{},
		copies: map[ledger.ID]int{}, answers: map[ledger.ID][]string{}, tally: map[string]int{},
	}
}

func faultDigest(payload []byte) string {
	sum := sha256.Sum256(payload)
	return hex.EncodeToString(sum[:])
}

// dice depend on the seed and the occasion alone, whichever goroutine comes first.
func (b *faultBook) dice(occasion ...any) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendln(nil, b.seed, occasion))))
}

func (b *faultBook) locked(do func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	do()
}

func (b *faultBook) count(what string) { b.locked(func() { b.tally[what]++ }) }

func (b *faultBook) counted(what string) (n int) {
	b.locked(func() { n = b.tally[what] })
	return n
}

func (b *faultBook) findf(format string, args ...any) {
	b.locked(func() { b.findings = append(b.findings, fmt.Sprintf(format, args...)) })
}

func (b *faultBook) find(payload []byte) (it *faultItem) {
	b.locked(func() { it = b.bySHA256[faultDigest(payload)] })
	if it == nil {
		b.findf("changed: these bytes arrived, and no sender sent them: %.200q", payload)
	}
	return it
}

// arrive notes that the far side has taken a copy, and returns how many it has under that id.
func (b *faultBook) arrive(it *faultItem, id ledger.ID) (copies int) {
	overtaken := 0
	b.locked(func() {
		if len(it.ids) == 0 {
			b.tally[tallyArrived]++
			overtaken, b.newest[it.lane] = b.newest[it.lane], max(b.newest[it.lane], it.number)
		}
		if !slices.Contains(it.ids, id) {
			it.ids = append(it.ids, id)
		}
		b.copies[id]++
		copies = b.copies[id]
	})
	if overtaken > it.number {
		b.findf("out of order: %s arrived after %d", it, overtaken)
	}
	return copies
}

func (b *faultBook) answered(id ledger.ID, answer string) {
	b.locked(func() {
		if !slices.Contains(b.answers[id], answer) {
			b.answers[id] = append(b.answers[id], answer)
		}
	})
}
