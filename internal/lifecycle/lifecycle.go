// Package lifecycle holds where a gateway's process stands: its phase, and how
// its last reload went.
package lifecycle

import (
	"sync"
	"time"
)

// Phase is a stage in the life of the process.
type Phase int

// The phases, in their order.
const (
	// Starting lasts until the store has been read.
	Starting Phase = iota
	// Standby is the wait for another gateway to give up a shared store.
	Standby
	Running
	Stopping
)

func (p Phase) String() string { return [...]string{"starting", "standby", "running", "stopping"}[p] }

// Reload is the outcome of reading the configuration.
type Reload struct {
	// Time is zero until the first reload.
	Time time.Time
	// Err is why the configuration was refused, or nil.
	Err error
	// NeedRestart lists the keys whose values in the file are not in force.
	NeedRestart []string
}

// State is safe for concurrent use. Its zero value is [Starting].
type State struct {
	// Entered, unless nil, is told of each change of phase, in order. It must not use the state.
	Entered func(Phase)

	mu     sync.Mutex
	phase  Phase
	reload Reload
}

// Phase returns the present one.
func (s *State) Phase() Phase {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.phase
}

// Enter changes the phase. Nothing follows [Stopping].
func (s *State) Enter(p Phase) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.phase == Stopping || s.phase == p {
		return
	}
	if s.phase = p; s.Entered != nil {
		s.Entered(p)
	}
}

// LastReload returns the outcome of the latest reload.
func (s *State) LastReload() Reload {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reload
}

// Reloaded notes a reload's outcome.
func (s *State) Reloaded(err error, needRestart ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reload = Reload{time.Now(), err, needRestart}
}
