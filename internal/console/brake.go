package console

import (
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"
)

const (
	// After so many wrong passwords, one more may be tried in each guessInterval.
	guessesPerAddress = 5
	guessesPerName    = 20
	guessInterval     = time.Minute
	// brakeMemory is how many addresses and names are remembered.
	brakeMemory = 10_000
)

// guesser is an address, a name, or a name at an address.
type guesser struct {
	network netip.Prefix
	name    digest
}

// brake slows the guessing of passwords. It treats names that exist and names
// that do not alike.
type brake struct {
	mu      sync.Mutex
	budgets *simplelru.LRU[guesser, *rate.Limiter]
	// familiar are the names and addresses that have logged in together. Each has a
	// budget of its own, so that guessing from elsewhere cannot shut a user out.
	familiar *simplelru.LRU[guesser, struct{}]
}

func newBrake() *brake {
	// They fail only for a size below 1.
	budgets, _ := simplelru.NewLRU[guesser, *rate.Limiter](brakeMemory, nil)
	familiar, _ := simplelru.NewLRU[guesser, struct{}](brakeMemory, nil)
	return &brake{budgets: budgets, familiar: familiar}
}

// networkOf counts an IPv6 /64 as one caller.
func networkOf(remote string) netip.Prefix {
	from, _ := netip.ParseAddrPort(remote)
	address := from.Addr().Unmap().WithZone("")
	return netip.PrefixFrom(address, min(address.BitLen(), 64)).Masked()
}

func (b *brake) budget(g guesser, guesses int) *rate.Limiter {
	budget, ok := b.budgets.Get(g)
	if !ok {
		budget = rate.NewLimiter(rate.Every(guessInterval), guesses)
		b.budgets.Add(g, budget)
	}
	return budget
}

// try calls isRight, unless too many guesses were wrong: then it returns how long to wait.
func (b *brake) try(remote, name string, now time.Time, isRight func() bool) (wait time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	both := guesser{networkOf(remote), digestOf(strings.ToLower(name))}
	type limit struct {
		guesser
		guesses int
	}
	limits := []limit{{guesser{network: both.network}, guessesPerAddress}, {guesser{name: both.name}, guessesPerName}}
	if b.familiar.Contains(both) {
		limits = []limit{{both, guessesPerAddress}}
	}
	// In this order, an address that is held back cannot push names out of memory.
	for _, l := range limits {
		if left := b.budget(l.guesser, l.guesses).TokensAt(now); left < 1 {
			return max(time.Second, time.Duration((1-left)*float64(guessInterval)))
		}
	}
	if isRight() {
		b.familiar.Add(both, struct{}{})
		return 0
	}
	for _, l := range limits {
		b.budget(l.guesser, l.guesses).AllowN(now, 1)
	}
	return 0
}
