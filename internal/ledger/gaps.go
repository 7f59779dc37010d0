package ledger

// HasGaps reports whether entries were found to be missing or damaged when the store was read.
func (l *Ledger) HasGaps() (found bool) {
	for _, s := range l.shards {
		s.mu.Lock()
		found = found || s.hasGaps
		s.mu.Unlock()
	}
	return found
}
