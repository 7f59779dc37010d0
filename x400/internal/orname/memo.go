package orname

import (
	"hash/maphash"
	"sync/atomic"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
)

// One interchange's trip writes and reads the same few names some forty times.
var (
	written memo[usual, *ber.Node]
	read    memo[string, usual]
)

const maxRemembered = 512

// usual is a name that has no list, and so shares nothing with its copies.
type usual struct{ country, admd, prmd, organization, surname, givenName, commonName string }

func usualOf(n address.Name) (u usual, isWhole bool) {
	u = usual{n.Country, n.ADMD, n.PRMD, n.Organization, n.Surname, n.GivenName, n.CommonName}
	n.Country, n.ADMD, n.PRMD, n.Organization, n.Surname, n.GivenName, n.CommonName = "", "", "", "", "", "", ""
	return u, n.Printable == nil && n.IsZero()
}

func (u usual) name() address.Name {
	return address.Name{
		Country: u.country, ADMD: u.admd, PRMD: u.prmd, Organization: u.organization,
		Surname: u.surname, GivenName: u.givenName, CommonName: u.commonName,
	}
}

// memo keeps the last value for each hash of a key. It needs no lock, and never grows.
type memo[K comparable, V any] [256]atomic.Pointer[pair[K, V]]

type pair[K comparable, V any] struct {
	key   K
	value V
}

var seed = maphash.MakeSeed()

func (m *memo[K, V]) slot(key K) *atomic.Pointer[pair[K, V]] {
	return &m[maphash.Comparable(seed, key)%uint64(len(m))]
}

func (m *memo[K, V]) get(key K) (value V, ok bool) {
	if p := m.slot(key).Load(); p != nil && p.key == key {
		return p.value, true
	}
	return value, false
}

func (m *memo[K, V]) put(key K, value V) { m.slot(key).Store(&pair[K, V]{key, value}) }
