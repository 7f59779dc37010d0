package session

import "context"

// SkipOversize reads ahead for [Conn.Receive]. If the next unit is past the
// limit, it drops that and returns its size.
func (c *Conn) SkipOversize(ctx context.Context) (skipped int64, err error) {
	if len(c.pending) > 0 {
		return 0, nil
	}
	tsdu, skipped, err := c.transport.ReceiveOrSkip(ctx, c.limit)
	if err == nil && skipped == 0 {
		c.pending, err = parse(tsdu)
	}
	return skipped, err
}
