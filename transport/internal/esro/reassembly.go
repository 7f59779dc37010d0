package esro

import (
	"bytes"
	"time"
)

// Segments come before any credentials can be read, so anyone can fill these bounds.
const (
	maxData       = 66 << 10
	maxAssemblies = 256
)

type assemblyKey struct {
	exchange
	kind kind
}

type assembly struct {
	began time.Time
	first pdu
	parts map[byte][]byte
	size  int
}

// assemblies are the operations of which some segments have come. Segments of
// several transmissions add up, so that no single one has to arrive whole.
type assemblies map[assemblyKey]*assembly

// add returns the whole PDU once p completes it.
func (all assemblies) add(key assemblyKey, p pdu, now time.Time) (pdu, bool) {
	number := p.segment
	if number&firstSegment != 0 {
		number = 0
	}
	a := all[key]
	if a == nil {
		all.makeRoom()
	}
	if a == nil || a.contradicts(number, p.data) {
		a = &assembly{began: now, parts: map[byte][]byte{}}
		all[key] = a
	}
	if a.size += len(p.data) - len(a.parts[number]); a.size > maxData {
		delete(all, key)
		return pdu{}, false
	}
	if a.parts[number] = p.data; number == 0 {
		a.first = p
	}
	count := a.first.segment & maxSegments
	if count == 0 || len(a.parts) < int(count) {
		return pdu{}, false
	}
	delete(all, key)
	whole := a.first
	whole.segment, whole.data = 0, make([]byte, 0, a.size)
	for i := range count {
		part, ok := a.parts[i]
		if !ok {
			return pdu{}, false
		}
		whole.data = append(whole.data, part...)
	}
	return whole, true
}

// contradicts reports whether the reference number has passed to another operation.
func (a *assembly) contradicts(number byte, data []byte) bool {
	held, ok := a.parts[number]
	return ok && !bytes.Equal(held, data)
}

func (all assemblies) makeRoom() {
	if len(all) < maxAssemblies {
		return
	}
	var oldest assemblyKey
	var began time.Time
	for key, a := range all {
		if began.IsZero() || a.began.Before(began) {
			oldest, began = key, a.began
		}
	}
	delete(all, oldest)
}
