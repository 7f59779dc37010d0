package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/client"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
)

var statusFilters = parameters{
	{"control_reference", "only this control `reference`, with or without leading zeros", nil},
	{"party", "only from or to this `id`, or id:qualifier", nil},
	{"type", "only those that hold this message `type`", nil},
	{"state", "only these `states`, with commas between", texts(ledger.States)},
	{"date", "only those that arrived on this `day`, such as 2026-03-12", nil},
	{"since", "only since this `time`, date or age, such as 24h", nil},
	{"until", "only up to this `time`, date or age", nil},
	{"reference", "only those that their sender gave this `name`", nil},
	{"direction", "only this `direction`: to-x400 or from-x400", texts([]ledger.Direction{ledger.ToX400, ledger.FromX400})},
	{"partner", "only those of the partner with this `name`", nil},
	{"sender", "only from this `id`, or id:qualifier", nil},
	{"recipient", "only to this `id`, or id:qualifier", nil},
	{"limit", "at most this `number` of lines (default 100)", nil},
	{"cursor", "go on after this `id`", nil},
}

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [ID]",
		Short: "List a running gateway's interchanges, or show one with its history",
		Long: `List a running gateway's interchanges, newest first, or show one with its history.

ID is a record's id, or the reference that it was sent with. Dates are local.`,
		Example: `  gateway status --control-reference 42
  gateway status --party MILL --type INVOIC --date 2026-03-12
  gateway status --state overdue,refused --since 7d
  gateway status 01KCYB0V4M8Q6T2W9X3Z5A7C1E`,
		Args: takes(0, 1),
	}
	target := remoteFlags(cmd, "with an ID, wait this long for its outcome")
	asJSON := jsonFlag(cmd)
	statusFilters.addTo(cmd)
	cmd.ValidArgsFunction = target.completeIDs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		query := statusFilters.given(cmd)
		if len(args) == 1 && (len(query) > 0 || args[0] == "") || len(args) == 0 && target.wait != 0 {
			return usagef("give either an ID, with --wait if you like, or filters")
		}
		if _, err := reply.ParseQuery(query); err != nil {
			return usageError{err}
		}
		gateway, err := target.connect()
		if err != nil {
			return err
		}
		defer gateway.Close()
		if len(args) == 1 {
			switch record, err := gateway.Get(cmd.Context(), args[0], target.wait); {
			case client.HasStatus(err, http.StatusConflict) && !*asJSON && target.wait == 0:
				query.Set("reference", args[0]) // several have it
			case client.HasStatus(err, http.StatusNotFound):
				return fmt.Errorf("%w; to search by control reference, use --control-reference", err)
			case err != nil:
				return err
			case *asJSON:
				return printJSON(cmd.OutOrStdout(), record)
			default:
				return printRecord(cmd.OutOrStdout(), record)
			}
		}
		page, err := gateway.List(cmd.Context(), withLocalDays(query))
		if err != nil {
			return err
		}
		return printPage(cmd, page, *asJSON)
	}
	return cmd
}

// withLocalDays makes a date the day that the table shows. The API would take it in UTC.
func withLocalDays(query url.Values) url.Values {
	if date := query.Get("date"); date != "" {
		query.Del("date")
		query.Set("since", date)
		query.Set("until", date)
	}
	for name, days := range map[string]int{"since": 0, "until": 1} {
		if day, err := time.ParseInLocation(time.DateOnly, query.Get(name), time.Local); err == nil {
			query.Set(name, day.AddDate(0, 0, days).Format(time.RFC3339))
		}
	}
	return query
}

// table lines up cells of users' text.
type table struct{ *tabwriter.Writer }

func newTable(w io.Writer) table { return table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = plain(cell)
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

func localTime(t time.Time) string { return t.Local().Format(time.DateTime + " MST") }

func printPage(cmd *cobra.Command, page ledger.Page, asJSON bool) error {
	if asJSON {
		return printJSON(cmd.OutOrStdout(), page)
	}
	if len(page.Interchanges) == 0 {
		cmd.PrintErrln("No interchange was found.")
		return nil
	}
	t := newTable(cmd.OutOrStdout())
	titles := []string{"ID", "RECEIVED", "DIRECTION", "STATE", "SENDER", "RECIPIENT", "CONTROL", "TYPES", "REFERENCE"}
	if !slices.ContainsFunc(page.Interchanges, func(r *ledger.Record) bool { return r.Reference != "" }) {
		titles = titles[:len(titles)-1]
	}
	t.row(titles...)
	for _, r := range page.Interchanges {
		t.row([]string{
			string(r.ID), localTime(r.Received), string(r.Direction), string(r.State), r.Sender.String(), r.Recipient.String(),
			r.ControlReference, strings.Join(r.MessageTypes, ","), r.Reference,
		}[:len(titles)]...)
	}
	if err := t.Flush(); err != nil {
		return err
	}
	if page.NextCursor != "" {
		cmd.PrintErrf("More follow: add --cursor %s\n", plain(string(page.NextCursor)))
	}
	return nil
}

func printRecord(w io.Writer, r *ledger.Record) error {
	t := newTable(w)
	t.row("id:", string(r.ID))
	t.row("state:", fmt.Sprintf("%s. %s", r.State, r.Detail))
	t.row("interchange:", fmt.Sprintf("%s %s, control reference %s, %d bytes", r.Syntax, strings.Join(r.MessageTypes, ","), r.ControlReference, r.Size))
	near, far := "the partner "+cmp.Or(r.Partner, "(none)"), "by the MTA "+r.X400.MTA
	if r.Direction == ledger.FromX400 {
		near, far = far, near
	}
	t.row("from:", fmt.Sprintf("%s, %s, as %s", r.Sender, near, r.X400.Originator))
	t.row("to:", fmt.Sprintf("%s, %s, at %s", r.Recipient, far, r.X400.Recipient))
	if r.MessageID != "" {
		t.row("message:", fmt.Sprintf("%s, by %s", r.MessageID, r.Channel))
	}
	if r.Reference != "" {
		t.row("reference:", r.Reference)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Options)) {
		t.row(strings.ReplaceAll(name, "_", " ")+":", r.Options[name])
	}
	for _, a := range r.Attachments {
		t.row("attachment:", fmt.Sprintf("%s, %s, %d bytes", cmp.Or(a.Name, a.ContentID, "(no name)"), a.MediaType, a.Size))
	}
	for _, task := range r.Pending {
		t.row("still to send:", string(task))
	}
	if r.Ack != nil {
		t.row("acknowledgement:", fmt.Sprintf("control number %d", r.Ack.ControlNumber))
	}
	for _, warning := range r.Warnings {
		t.row("warning:", warning)
	}
	t.row()
	for _, event := range r.History {
		t.row(localTime(event.Time), string(event.State), event.Detail)
	}
	return t.Flush()
}
