package httpapi

import (
	"context"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strconv"
	"strings"
	"time"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
	"example.com/edibridge/internal/unpack"
)

const (
	maxWait = time.Hour
	// formAllowance is room for a form's own lines around a file at the limit.
	formAllowance = 1 << 20
)

func (a *API) post(c *call) error {
	if c.caller.Partner == nil {
		return problemf(http.StatusForbidden, "the operator's token cannot send; post with a partner's token")
	}
	options, wait, err := readOptions(c)
	if err != nil {
		return err
	}
	records, err := a.accept(c, options)
	if err != nil {
		a.Intake.CountRejection(ledger.ViaHTTP, err)
		return err
	}
	a.await(c, records, wait)
	if len(records) == 1 {
		c.reply.Header().Set("Location", "/v1/interchanges/"+string(records[0].ID))
	}
	c.writeJSON(http.StatusAccepted, jsonType, reply.List(records))
	return nil
}

func readOptions(c *call) (options inbound.Options, wait time.Duration, err error) {
	values, err := c.query()
	if err == nil {
		wait, err = parseWait(values.Get("wait"))
	}
	if err == nil {
		values.Del("wait")
		options, err = inbound.ReadOptions(values)
	}
	return options, wait, err
}

func (a *API) accept(c *call, options inbound.Options) ([]*ledger.Record, error) {
	limit := int64(a.Config.Limits.FileSize) + formAllowance
	if c.ContentLength > limit {
		return nil, problemf(http.StatusRequestEntityTooLarge, "the request is larger than %s, the limit (limits.file_size)", a.Config.Limits.FileSize)
	}
	body := io.Reader(http.MaxBytesReader(c.reply, io.NopCloser(c), limit))
	switch coding := strings.ToLower(strings.TrimSpace(c.Header.Get("Content-Encoding"))); coding {
	case "gzip", "x-gzip":
		body = http.MaxBytesReader(c.reply, io.NopCloser(unpack.Reader(body)), limit)
	case "br", "compress", "deflate", "zstd":
		c.reply.Header().Set("Accept-Encoding", "gzip")
		return nil, problemf(http.StatusUnsupportedMediaType, "the content encoding %s is not read; send the file plain or gzipped", coding)
	default:
		// Some senders put a character set here; the bytes say what they are.
	}
	batch, err := a.Intake.Begin(c.Context(), c.caller.Partner, ledger.ViaHTTP)
	if err != nil {
		return nil, err
	}
	defer batch.Close()
	if err := batch.SetOptions(options); err != nil {
		return nil, err
	}
	mediaType, parameters, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	if boundary := parameters["boundary"]; mediaType == "multipart/form-data" && boundary != "" {
		err = addForm(batch, options, multipart.NewReader(body, boundary))
	} else {
		err = batch.Add(body)
	}
	if err != nil {
		return nil, err
	}
	c.drain()
	c.readBy(time.Time{})
	return batch.Store(c.Context())
}

func parseWait(text string) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	withUnit := text
	if _, err := strconv.Atoi(text); err == nil {
		withUnit += "s"
	}
	wait, err := time.ParseDuration(withUnit)
	if err != nil || wait < 0 || wait > maxWait {
		return 0, problemf(http.StatusBadRequest, "wait is %q; write a length of time up to 1h, such as 10s", text)
	}
	return wait, nil
}

// await replaces each record with its later self, once that is final or the time
// is up. It cannot fail: the records are stored, and the caller must learn so.
func (a *API) await(c *call, records []*ledger.Record, wait time.Duration) {
	if wait == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(c.Context(), wait)
	defer cancel()
	defer context.AfterFunc(a.running, cancel)()
	for _, record := range records {
		if a.Ledger.AwaitFinal(ctx, record.ID) != nil {
			break
		}
	}
	for i, record := range records {
		if later, err := a.Ledger.Get(c.Context(), record.ID); err == nil {
			later.Duplicate, later.Warnings = record.Duplicate, record.Warnings
			records[i] = later.WithoutContent()
		}
	}
}
