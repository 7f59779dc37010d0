package httpapi

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/reply"
)

const maxReceiptSize = 8 << 10

// inbox lists, oldest first, what waits to be fetched.
func (a *API) inbox(c *call) error {
	return a.page(c, func(ctx context.Context, f ledger.Filter, limit int) ([]ledger.ID, error) {
		var ids []ledger.ID
		for _, p := range a.Config.Partners {
			// What another channel is to bring must not be fetched as well.
			if p.DeliverBy != config.ByInbox || f.Partner != "" && f.Partner != p.Name {
				continue
			}
			own := f
			own.Partner, own.Owes = p.Name, ledger.TaskHandOver
			found, err := a.Ledger.SearchOpen(ctx, own, limit)
			if err != nil {
				return nil, err
			}
			ids = append(ids, found...)
		}
		slices.Sort(ids)
		return ids[:min(len(ids), limit)], nil
	})
}

const receiptHint = `send no body to take it, or {"accept":false,"reason":"…"} to refuse it`

func (a *API) receipt(c *call) error {
	if c.caller.Partner == nil {
		return problemf(http.StatusForbidden, "the operator's token cannot answer for a partner; answer with the partner's token")
	}
	record, err := a.record(c)
	if err != nil {
		return err
	}
	if record.Direction != ledger.FromX400 {
		return problemf(http.StatusNotFound, "this interchange is not from X.400, so it is in no inbox")
	}
	answer := inbound.Answer{
		Partner: c.caller.Partner, ID: record.ID, Task: ledger.TaskHandOver,
		Detail: fmt.Sprintf("The partner %s took it from its inbox.", record.Partner),
	}
	if answer.Refusal, err = readRefusal(c); err != nil {
		return err
	}
	if record, err = a.Intake.Answered(c.Context(), answer); err != nil {
		return err
	}
	c.writeJSON(http.StatusOK, jsonType, record)
	return nil
}

// readRefusal is strict: a refusal that was not understood must not pass for a PN.
func readRefusal(c *call) (*notice.Verdict, error) {
	body, err := io.ReadAll(io.LimitReader(c, maxReceiptSize))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", inbound.ErrUnreadable, err)
	}
	if c.URL.RawQuery != "" {
		return nil, problemf(http.StatusBadRequest, "this route has no parameters; %s", receiptHint)
	}
	var r reply.Receipt
	if body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))); len(body) > 0 {
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&r); err != nil {
			return nil, problemf(http.StatusBadRequest, "the receipt cannot be read (%v); %s", err, receiptHint)
		}
		if decoder.More() {
			return nil, problemf(http.StatusBadRequest, "the body holds more than one receipt; %s", receiptHint)
		}
	}
	return r.Refusal(c.caller.Partner.Name)
}
