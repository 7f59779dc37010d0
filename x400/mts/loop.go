package mts

import (
	"slices"
	"strings"
)

// Loops reports whether a message, probe or report has come round to the MTA of
// that name in the domain. Give it the two traces as they arrived, before this
// MTA adds to them. The rule is that of X.411 §14.3.11: it has been relayed
// here before, and since then only been relayed. Conversion, redirection, list
// expansion and rerouting are good reasons to come back.
//
// The domain's own element at the end of the trace is no loop, as the MTAs of
// one domain share it. The internal trace tells those apart. A trace with no
// room for another element counts as a loop.
func Loops(trace []TraceElement, internal []InternalTraceElement, domain Domain, mta string) bool {
	if max(len(trace), len(internal)) >= maxTransfers {
		return true
	}
	left := false
	for _, e := range slices.Backward(trace) {
		ours := e.Domain.Equal(domain)
		if ours && left && !e.Rerouted {
			return true
		}
		if !e.onlyRelayed() {
			if ours {
				break // the internal trace says whether that was before or after this MTA
			}
			return false
		}
		left = left || !ours
	}
	for _, e := range slices.Backward(internal) {
		if e.Domain.Equal(domain) && strings.EqualFold(e.MTA, mta) && !e.Rerouted {
			return true
		}
		if !e.onlyRelayed() {
			break
		}
	}
	return false
}

func (e TraceElement) onlyRelayed() bool {
	return !e.Rerouted && e.Actions == 0 && e.Converted.IsZero()
}
