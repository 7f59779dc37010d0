package main

import (
	"cmp"
	"fmt"
	"io"
	"mime"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/client"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/pedi"
)

var sendOptions = parameters{
	{"reference", "your own `name` for it, which status, cancel and resend take too", nil},
	{"priority", "its `priority`: normal, non-urgent or urgent", []string{"normal", "non-urgent", "urgent"}},
	{"defer_until", "hold it until this `time`, or for a length of time such as 2h", nil},
	{"expires", "the `time` after which its recipient is to take it for void, or a length of time", nil},
	{"notifications", "the `kinds` to ask for: none, or some of pn, nn and fn with commas between", []string{"none", "pn", "nn", "fn", "pn,nn"}},
	{"obsoletes", "the `ids` of the records that it replaces", nil},
	{"related", "the `ids` of the records that it refers to", nil},
}

// sendChoices is the flags that go with the files of send.
type sendChoices struct {
	cmd    *cobra.Command
	attach *[]string
}

func sendFlags(cmd *cobra.Command) sendChoices {
	sendOptions.addTo(cmd)
	return sendChoices{cmd, cmd.Flags().StringArray("attach", nil, "a `file` to go with it as a further body part; may be repeated")}
}

// read finds a fault in the options before anything is sent.
func (c sendChoices) read(files int) (url.Values, []client.Attachment, error) {
	options := sendOptions.given(c.cmd)
	for name, texts := range options {
		// An unset variable in a script must not turn a deferred file into one that leaves now.
		if slices.Contains(texts, "") {
			return nil, nil, usagef("--%s is empty", flagName(name))
		}
	}
	if _, err := inbound.ReadOptions(options); err != nil {
		return nil, nil, usageError{err}
	}
	if len(*c.attach) > 0 && files > 1 {
		return nil, nil, usagef("with --attach, send one file at a time")
	}
	var attachments []client.Attachment
	for _, name := range *c.attach {
		if name == "-" {
			return nil, nil, usagef("--attach takes a file, not standard input")
		}
		a := client.Attachment{Name: filepath.Base(name), MediaType: cmp.Or(mediaTypeOf(name), ledger.Octets)}
		err := readInput(c.cmd, name, func(file io.Reader) (err error) {
			if a.Data, err = io.ReadAll(io.LimitReader(file, pedi.MaxHeldSize+1)); len(a.Data) > pedi.MaxHeldSize {
				return fmt.Errorf("no attachment may be as large as %s", humanize.IBytes(pedi.MaxHeldSize))
			}
			return err
		})
		if err != nil {
			return nil, nil, err
		}
		attachments = append(attachments, a)
	}
	return options, attachments, nil
}

// mediaTypeOf leaves out the character set, which an extension does not tell.
func mediaTypeOf(name string) string {
	mediaType, _, _ := strings.Cut(mime.TypeByExtension(filepath.Ext(name)), ";")
	return mediaType
}
