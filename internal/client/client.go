// Package client calls a gateway's HTTP API, for the commands that work on a
// running gateway.
package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/watchdog"
)

const (
	// patience bounds each silence of the gateway, beyond a wait that was asked
	// for. Storing a large file takes a while after its last byte.
	patience       = 5 * time.Minute
	maxProblemSize = 64 << 10
)

var errSilent = errors.New("the gateway has stopped answering")

// Client is the way to one gateway.
type Client struct {
	collection *url.URL
	token      string
	http       *http.Client
}

// New returns a client for the gateway at an http or https URL.
func New(base string, credentials Credentials) (*Client, error) {
	if !strings.Contains(base, "://") {
		base = "http://" + base
	}
	u, err := url.Parse(strings.TrimSuffix(strings.TrimRight(base, "/"), "/v1/interchanges"))
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, fmt.Errorf("%q is not a gateway's address; write one such as http://127.0.0.1:4080", base)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if transport.TLSClientConfig, err = credentials.tls(); err != nil {
		return nil, err
	}
	token, err := credentials.Token()
	if err != nil {
		return nil, err
	}
	// A redirect would turn the post into a listing that looks like its answer.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{collection: u.JoinPath("/v1/interchanges"), token: token, http: &http.Client{Transport: transport, CheckRedirect: stay}}, nil
}

// Close ends the connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Post sends a file and returns its records, once they are final or wait is over.
// The options have the API's names.
func (c *Client) Post(ctx context.Context, file io.Reader, options url.Values, attachments []Attachment, wait time.Duration) ([]*ledger.Record, error) {
	r := request{method: http.MethodPost, query: options, body: file, wait: wait}
	if len(attachments) > 0 {
		var err error
		if r.body, r.contentType, err = form(file, attachments); err != nil {
			return nil, err
		}
	}
	return c.records(ctx, r)
}

// Cancel cancels what has an id or a reference, and returns the records.
func (c *Client) Cancel(ctx context.Context, name string) ([]*ledger.Record, error) {
	return c.records(ctx, request{method: http.MethodPost, path: []string{segment(name), "cancel"}})
}

// Resend returns the record that sends an interchange again, once it is final or wait is over.
func (c *Client) Resend(ctx context.Context, name string, wait time.Duration) ([]*ledger.Record, error) {
	return c.records(ctx, request{method: http.MethodPost, path: []string{segment(name), "resend"}, wait: wait})
}

func (c *Client) records(ctx context.Context, r request) ([]*ledger.Record, error) {
	var page ledger.Page
	err := c.do(ctx, r, decodeInto(&page))
	if err == nil && len(page.Interchanges) == 0 {
		err = errors.New("the answer names no interchange, so it is not a gateway's")
	}
	return page.Interchanges, err
}

// segment keeps a name such as ".." from being taken for a step in the path.
func segment(name string) string { return strings.ReplaceAll(url.PathEscape(name), ".", "%2E") }

// Get returns the record with an id or a reference, with its history, once it is
// final or wait is over.
func (c *Client) Get(ctx context.Context, name string, wait time.Duration) (*ledger.Record, error) {
	record := &ledger.Record{}
	return record, c.do(ctx, request{method: http.MethodGet, path: []string{segment(name)}, wait: wait}, decodeInto(record))
}

// List returns one page of records. The query has the API's filters.
func (c *Client) List(ctx context.Context, query url.Values) (ledger.Page, error) {
	var page ledger.Page
	err := c.do(ctx, request{method: http.MethodGet, query: query}, decodeInto(&page))
	return page, err
}

// Acknowledgement returns the bytes of a record's CONTRL or TA1.
func (c *Client) Acknowledgement(ctx context.Context, id ledger.ID) (text []byte, err error) {
	err = c.do(ctx, request{method: http.MethodGet, path: []string{segment(string(id)), "ack"}}, func(body io.Reader) (err error) {
		text, err = io.ReadAll(body)
		return err
	})
	return text, err
}

// Probe has a probe sent, and returns what is known once its report has come or wait is over.
func (c *Client) Probe(ctx context.Context, probe ledger.ProbeRequest, wait time.Duration) (found ledger.Probe, err error) {
	body, err := json.Marshal(probe)
	if err == nil {
		err = c.do(ctx, request{method: http.MethodPost, path: []string{"..", "probes"}, body: bytes.NewReader(body), wait: wait}, decodeInto(&found))
	}
	return found, err
}

type request struct {
	method string
	path   []string
	query  url.Values
	body   io.Reader
	wait   time.Duration

	contentType string
}

func decodeInto[T any](document *T) func(io.Reader) error {
	return func(body io.Reader) error { return json.NewDecoder(body).Decode(document) }
}

func (c *Client) do(ctx context.Context, r request, read func(io.Reader) error) error {
	ctx, body, stop := watchdog.Watch(ctx, r.body, r.wait+patience, errSilent)
	defer stop()
	query := url.Values{}
	if maps.Copy(query, r.query); r.wait > 0 {
		query.Set("wait", r.wait.String())
	}
	target := c.collection.JoinPath(r.path...)
	target.RawQuery = query.Encode()
	call, err := http.NewRequestWithContext(ctx, r.method, target.String(), body)
	if err != nil {
		return err
	}
	if r.contentType != "" {
		call.Header.Set("Content-Type", r.contentType)
	}
	if c.token != "" {
		call.Header.Set("Authorization", "Bearer "+c.token)
	}
	reply, err := c.http.Do(call)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("no answer from the gateway at %s: %w", c.collection.Host, failure.Err)
	} else if err != nil {
		return err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK && reply.StatusCode != http.StatusAccepted {
		return refusal(reply)
	}
	if err := read(reply.Body); err != nil {
		return fmt.Errorf("read the gateway's answer: %w", err)
	}
	return nil
}

// ErrFile is matched by the gateway's verdicts on one file, which say nothing
// about the next.
var ErrFile = errors.New("refused")

// StatusError is any other answer of the gateway's that says no.
type StatusError struct {
	Status int
	Detail string
}

func (e *StatusError) Error() string { return e.Detail }

// HasStatus reports whether err is a [StatusError] with an HTTP status.
func HasStatus(err error, status int) bool {
	answer, ok := errors.AsType[*StatusError](err)
	return ok && answer.Status == status
}

func refusal(reply *http.Response) error {
	var problem struct {
		Detail string `json:"detail"`
	}
	switch err := json.NewDecoder(io.LimitReader(reply.Body, maxProblemSize)).Decode(&problem); {
	case err != nil || problem.Detail == "":
		return fmt.Errorf("%s answers %s, and not as a gateway does; check the URL", reply.Request.URL.Host, reply.Status)
	case reply.StatusCode == http.StatusUnprocessableEntity || reply.StatusCode == http.StatusRequestEntityTooLarge:
		return fmt.Errorf("%w: %s", ErrFile, problem.Detail)
	case reply.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("%s (give a token by --token-file or %s)", problem.Detail, TokenVariable)
	default:
		return &StatusError{reply.StatusCode, problem.Detail}
	}
}
