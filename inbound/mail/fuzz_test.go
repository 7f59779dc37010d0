package mail

import (
	"bytes"
	"io"
	"testing"
	"testing/iotest"
)

// FuzzData wants the mending of DATA to be the same however its bytes are cut up.
func FuzzData(f *testing.F) {
	f.Add([]byte("a\r\r\n..b\r\r\n.\r\nQUIT\r\n"))
	f.Add([]byte(order))
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, wholeErr := io.ReadAll(&dataReader{library: bytes.NewReader(data), conn: new(connection)})
		cut, cutErr := io.ReadAll(iotest.OneByteReader(&dataReader{library: iotest.OneByteReader(bytes.NewReader(data)), conn: new(connection)}))
		if !bytes.Equal(whole, cut) || (wholeErr == nil) != (cutErr == nil) {
			t.Fatalf("%q, %v at once; %q, %v by the byte", whole, wholeErr, cut, cutErr)
		}
		if !bytes.Contains(data, []byte("\r\r\n.")) && !bytes.Equal(whole, data) {
			t.Fatalf("%q has become %q", data, whole)
		}
	})
}
