package console

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/gorilla/mux"

	"example.com/edibridge/internal/ledger"
)

// file is something of a record's that can be downloaded.
type file struct {
	Name        ledger.DocumentName
	Label, Note string
	extension   string
}

var evidenceLabels = map[ledger.DocumentName]string{
	ledger.DocMessageIn: "The partner's message", ledger.DocReceiptOut: "The gateway's receipt",
	ledger.DocMessageOut: "The message to the partner", ledger.DocReceiptIn: "The partner's receipt",
}

func filesOf(r *ledger.Record) []file {
	extension := ledger.FormatOf(r.Syntax).Extension
	files := []file{{ledger.DocPayload, "Payload", size(r.Size), extension}}
	if r.Direction == ledger.ToX400 || r.Has(ledger.DocContent) {
		files = append(files, file{ledger.DocContent, "X.400 content", "BER", "ber"})
	}
	if r.Has(ledger.DocAck) {
		files = append(files, file{ledger.DocAck, "Acknowledgement", syntaxName(r.Syntax), extension})
	}
	for i, a := range r.Attachments {
		files = append(files, file{ledger.DocAttachment(i + 1), fmt.Sprint("Attachment ", i+1), joined(a.Name, size(a.Size)), "dat"})
	}
	for _, name := range r.Evidence {
		files = append(files, file{name, evidenceLabels[name], "MIME", "mime"})
	}
	return files
}

// download uses no name or label of a sender's, which a browser might act on.
func (c *Console) download(v *visit) error {
	r, err := v.record()
	if err != nil {
		return err
	}
	files := filesOf(r)
	at := slices.IndexFunc(files, func(f file) bool { return string(f.Name) == mux.Vars(v.Request)["name"] })
	if at < 0 {
		return errNoPage
	}
	f := files[at]
	content, length := c.Ledger.Open(v.Context(), r, f.Name)
	if f.Name == ledger.DocContent {
		if content, length, err = c.Ledger.EDIM(v.Context(), r); err != nil {
			return err
		}
	}
	// Damage to all but a large file shows while a page can still tell of it.
	const start = 64 << 10
	buffered := bufio.NewReaderSize(content, start)
	if _, err := buffered.Peek(int(min(length, start))); err != nil {
		return err
	}
	header := v.reply.Header()
	header.Set("Content-Type", ledger.Octets)
	header.Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s-%s.%s"`, r.ID, f.Name, f.extension))
	header.Set("Content-Length", strconv.FormatInt(length, 10))
	if v.Method == http.MethodHead {
		return nil
	}
	c.Log.Info("console download", "user", v.session.user, "id", r.ID, "file", f.Name)
	if _, err := io.Copy(v, buffered); err != nil {
		c.Log.Warn("download cut short", "path", v.URL.Path, "error", err)
	}
	return nil
}
