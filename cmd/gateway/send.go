package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/client"
	"example.com/edibridge/internal/ledger"
)

func sendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "send FILE...",
		Short: "Post files to a running gateway",
		Long: `Post files to a running gateway, and print a line for each interchange.

With --wait, the acknowledgements are the output, and the lines go to standard
error. The exit code is then 0 only if each interchange was acknowledged.
Sending a file again is safe: the gateway passes on the same bytes only once.
On a terminal, many or large files get a progress bar.`,
		Example: `  gateway send outbox/*.edi
  gateway send --wait 10s testdata/orders.edi > contrl.edi
  gateway send --url emsd://127.0.0.1:10642 --wait 10s testdata/orders.edi
  gateway send --reference PO-4711 --priority urgent --attach drawing.pdf testdata/orders.edi
  gateway send --defer-until 2h --obsoletes 01KCYB0V4M8Q6T2W9X3Z5A7C1E testdata/orders.edi`,
		Args: takes(1, math.MaxInt),
	}
	target := remoteFlags(cmd, "wait this long for each file's outcome, and print its acknowledgements")
	asJSON := jsonFlag(cmd)
	asked := sendFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, files []string) (err error) {
		s := &sending{cmd: cmd, wait: target.wait, asJSON: *asJSON}
		if s.options, s.attachments, err = asked.read(len(files)); err != nil {
			return err
		}
		if strings.HasPrefix(target.url, emsdScheme) {
			return s.sendByEMSD(target, files)
		}
		if s.gateway, err = target.connect(); err != nil {
			return err
		}
		defer s.gateway.Close()
		return s.sendAll(files, newProgress(cmd.ErrOrStderr(), files))
	}
	return cmd
}

func (s *sending) sendAll(files []string, bar *progress) error {
	for i, name := range files {
		err := readInput(s.cmd, name, func(file io.Reader) error {
			records, err := s.gateway.Post(s.cmd.Context(), bar.show(i, file), s.options, s.attachments, s.wait)
			if bar.hide(); err != nil {
				return err
			}
			return s.report(name, records)
		})
		switch _, unreadable := errors.AsType[*fs.PathError](err); {
		case err == nil:
		case unreadable || errors.Is(err, client.ErrFile):
			complain(s.cmd, err)
			s.verdict = errReported
		case i+1 < len(files):
			// To go on would let later files overtake this one.
			return fmt.Errorf("%w\nthe files after it were not sent", err)
		default:
			return err
		}
	}
	return s.verdict
}

type sending struct {
	cmd     *cobra.Command
	gateway *client.Client
	wait    time.Duration
	asJSON  bool
	verdict error

	options     url.Values
	attachments []client.Attachment
}

// sent is one line of --json.
type sent struct {
	*ledger.Record
	File string `json:"file,omitempty"`
	// The acknowledgement is given as text where it is UTF-8.
	Text   string `json:"acknowledgement,omitempty"`
	Octets []byte `json:"acknowledgement_base64,omitempty"`
}

func (s *sending) report(name string, records []*ledger.Record) (err error) {
	for _, record := range records {
		result := sent{Record: record, File: name}
		if s.wait > 0 && record.State != ledger.Acknowledged {
			s.verdict = errReported
		}
		if s.wait > 0 && record.Ack != nil {
			if result.Octets, err = s.gateway.Acknowledgement(s.cmd.Context(), record.ID); err != nil {
				return fmt.Errorf("%s is %s, but its acknowledgement could not be fetched: %w", record.ID, record.State, err)
			}
		}
		if err := s.print(result); err != nil {
			return err
		}
	}
	return nil
}

func (s *sending) print(result sent) error {
	out := s.cmd.OutOrStdout()
	if s.asJSON {
		if utf8.Valid(result.Octets) {
			result.Text, result.Octets = string(result.Octets), nil
		}
		return printJSON(out, result)
	}
	for _, warning := range result.Warnings {
		s.cmd.PrintErrf("warning: %s: %s\n", plain(cmp.Or(result.File, string(result.ID))), plain(warning))
	}
	if s.wait == 0 {
		_, err := fmt.Fprintln(out, s.line(result))
		return err
	}
	s.cmd.PrintErrln(s.line(result))
	if isTerminal(out) && result.Octets != nil && !bytes.HasSuffix(result.Octets, []byte("\n")) {
		result.Octets = append(result.Octets, '\n')
	}
	_, err := rawOutput(s.cmd).Write(result.Octets)
	return err
}

func (s *sending) line(r sent) string {
	line := fmt.Sprintf("%s %s: %s %s from %s to %s", r.ID, r.State, strings.Join(r.MessageTypes, ","), r.ControlReference, r.Sender, r.Recipient)
	if r.Duplicate {
		line += " (a duplicate, not sent again)"
	}
	if until := r.Options["defer_until"]; until != "" && r.State == ledger.Accepted {
		line += ", deferred until " + until
	}
	if slices.Contains(r.Pending, ledger.TaskResend) {
		line += " (queued to go again, as the same message)"
	}
	switch {
	case r.State.Failed():
		line += ". " + r.Detail
	case s.wait > 0 && !r.State.Final():
		line += fmt.Sprintf(". No outcome within %s. %s", s.wait, r.Detail)
	}
	return plain(line)
}
