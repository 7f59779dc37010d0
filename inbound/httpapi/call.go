package httpapi

import (
	"encoding/json"
	"io"
	"net/http"
	"time"

	"example.com/edibridge/config"
)

const (
	jsonType = "application/json"

	// drainTimeout bounds the reading of a body that is no longer needed.
	drainTimeout = 5 * time.Second
)

// call is one request. As a reader of its body and a writer of its reply it
// bounds each silence of the caller, not the whole of a large transfer.
type call struct {
	*http.Request
	reply    http.ResponseWriter
	control  *http.ResponseController
	patience time.Duration
	// credit is how long the next read may wait. Waiting uses it up, and each
	// byte gives back perByte, up to patience.
	credit, perByte time.Duration
	caller          config.Caller
	// midBody is true while the caller is sending a body that was asked for.
	midBody bool
}

func newCall(w http.ResponseWriter, r *http.Request, limits *config.Limits) *call {
	patience := limits.SenderTimeout
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	c := &call{Request: r, reply: w, control: http.NewResponseController(w), patience: patience, credit: patience, perByte: time.Second / time.Duration(limits.SenderRate)}
	if r.Body != http.NoBody {
		// The server itself reads some of a body that the handler leaves.
		c.readBy(time.Now().Add(patience))
	}
	return c
}

// readBy sets the deadline. If that fails the connection is gone, and the read will say so.
func (c *call) readBy(deadline time.Time) { _ = c.control.SetReadDeadline(deadline) }

func (c *call) Read(p []byte) (int, error) {
	deadline := time.Now().Add(c.credit)
	c.readBy(deadline)
	n, err := c.Body.Read(p)
	c.credit = min(max(time.Until(deadline), 0)+time.Duration(n)*c.perByte, c.patience)
	if c.midBody = err == nil; err == io.EOF {
		// Left in place, the deadline would end the request while it waits for a final state.
		c.readBy(time.Time{})
	}
	return n, err
}

func (c *call) Write(p []byte) (int, error) {
	if err := c.control.SetWriteDeadline(time.Now().Add(c.patience)); err != nil {
		return 0, err
	}
	return c.reply.Write(p)
}

// replyWriter is a call as another channel's handler answers it.
type replyWriter struct {
	http.ResponseWriter
	call *call
}

func (w replyWriter) WriteHeader(status int) {
	if status != http.StatusRequestEntityTooLarge {
		w.call.drain()
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w replyWriter) Write(p []byte) (int, error) { return w.call.Write(p) }

// passTo lets another channel's handler read and answer the call.
func (c *call) passTo(h http.Handler) {
	request := *c.Request
	request.Body = io.NopCloser(c)
	h.ServeHTTP(replyWriter{c.reply, c}, &request)
}

// drain reads on for a while. Many clients read no reply until they have sent
// everything, and would see a broken connection in place of the reason.
func (c *call) drain() {
	if c.midBody {
		c.readBy(time.Now().Add(drainTimeout))
		_, _ = io.Copy(io.Discard, c.Body)
	}
}

func (c *call) writeJSON(status int, contentType string, document any) {
	c.reply.Header().Set("Content-Type", contentType)
	c.reply.WriteHeader(status)
	// The documents always encode, so an error means that the caller has gone.
	_ = json.NewEncoder(c).Encode(document)
}
