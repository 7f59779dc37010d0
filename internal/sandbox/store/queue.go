package store

import (
	"bytes"
	"context"

	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// Next returns the oldest delivered message or report whose number is above
// after, and waits for one if need be. Pass 0 for the oldest of all. One that is
// there is returned even if ctx has ended. It stays until [Store.Remove].
//
// The APDU is whole, as P1 has it, and a message has its DeliveryTime. The
// content is held in memory.
func (s *Store) Next(ctx context.Context, after ms.SequenceNumber) (n ms.SequenceNumber, apdu mts.APDU, err error) {
	waited := s.await(ctx, func() bool {
		for e := range s.visible(ms.Delivery, after+1) {
			if e.parent != nil {
				continue
			}
			var content []byte
			n = e.number
			if content, err = e.content(); err == nil {
				apdu, err = e.apdu(bytes.NewReader(content))
			}
			return true
		}
		return false
	})
	if waited != nil {
		return 0, nil, waited
	}
	return n, apdu, err
}

// Remove deletes a delivered entry, if it is still there. Unlike P7's delete it
// causes no notification.
func (s *Store) Remove(n ms.SequenceNumber) error {
	if err := s.lock(); err != nil {
		return err
	}
	defer s.mu.Unlock()
	if e, _ := s.find(ms.Delivery, n); e != nil && e.parent == nil {
		return s.remove(e)
	}
	return nil
}
