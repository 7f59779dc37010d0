package httpapi

import (
	"archive/zip"
	"context"
	"fmt"
	"io"
	"net/http"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/secure"
)

// proof gives the evidence of the signed X.400 messages, as a zip that openssl can check.
func (a *API) proof(c *call) error {
	record, err := a.released(c)
	if err != nil {
		return err
	}
	files, err := a.proofFiles(c.Context(), record)
	if err != nil {
		return err
	}
	if len(files) == 0 {
		return problemf(http.StatusNotFound, "neither the X.400 message nor a notification about it is signed")
	}
	c.reply.Header().Set("Content-Type", "application/zip")
	c.reply.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s-proof.zip"`, record.ID))
	if c.Method == http.MethodHead {
		return nil
	}
	// It is too late for a problem document; the caller sees a zip without its directory.
	if err := writeZip(c, record, files); err != nil {
		a.Log.Warn("download cut short", "path", c.URL.Path, "error", err)
	}
	return nil
}

func (a *API) proofFiles(ctx context.Context, r *ledger.Record) (all []secure.File, err error) {
	for _, kept := range []struct {
		folder string
		name   ledger.DocumentName
	}{{"message/", ledger.DocProof}, {"notification/", ledger.DocNotificationProof}} {
		signed, err := ledger.ReadJSON[ledger.Signed](ctx, a.Ledger, r, kept.name)
		if err != nil {
			return nil, err
		} else if !signed.Proof.Signed() {
			continue
		}
		content := secure.Bytes(signed.Content)
		if kept.name == ledger.DocProof {
			if content, err = a.Ledger.SignedContent(ctx, r); err != nil {
				return nil, err
			}
		}
		files, err := secure.Export(signed.Proof, content)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ledger.ErrDamaged, err)
		}
		for _, file := range files {
			file.Name = kept.folder + file.Name
			all = append(all, file)
		}
	}
	return all, nil
}

func writeZip(w io.Writer, r *ledger.Record, files []secure.File) error {
	archive := zip.NewWriter(w)
	for _, file := range files {
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: file.Name, Method: zip.Deflate, Modified: r.Updated})
		if err != nil {
			return err
		}
		content, err := file.Open()
		if err != nil {
			return err
		}
		_, err = io.Copy(entry, content)
		if content.Close(); err != nil {
			return err
		}
	}
	return archive.Close()
}
