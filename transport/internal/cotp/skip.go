package cotp

import "context"

// ReceiveOrSkip is [Conn.Receive], except that a TSDU past the limit is read to
// its end and dropped, so that the connection can go on. Then skipped is its size.
func (c *Conn) ReceiveOrSkip(ctx context.Context, limit int) (tsdu []byte, skipped int64, err error) {
	var size int64
	for {
		t, err := c.expect(ctx, codeData)
		if err != nil {
			return nil, 0, err
		}
		if size += int64(len(t.data)); size <= int64(limit) {
			tsdu = append(tsdu, t.data...)
		} else {
			tsdu, skipped = nil, size
		}
		if t.last {
			return tsdu, skipped, nil
		}
	}
}
