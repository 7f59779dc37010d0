package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print the result as JSON")
}

// printJSON writes a document as one line. JSON itself lets through some
// characters that a terminal obeys, such as U+009B.
func printJSON[T any](w io.Writer, document T) error {
	var encoded, out strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(document); err != nil {
		return err
	}
	for _, r := range encoded.String() {
		if r == '\n' || strconv.IsPrint(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// plain escapes what a terminal would obey, so that users' text stays text.
func plain(text string) string {
	var out strings.Builder
	for _, r := range text {
		if strconv.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// rawOutput returns the way for an interchange's bytes: unchanged to a file or
// pipe, and escaped to a terminal.
func rawOutput(cmd *cobra.Command) io.Writer {
	if w := cmd.OutOrStdout(); isTerminal(w) {
		return escapingWriter{w}
	}
	return cmd.OutOrStdout()
}

type escapingWriter struct{ to io.Writer }

func (w escapingWriter) Write(p []byte) (int, error) {
	lines := strings.Split(strings.ReplaceAll(string(p), "\r\n", "\n"), "\n")
	for i, line := range lines {
		lines[i] = plain(line)
	}
	_, err := io.WriteString(w.to, strings.Join(lines, "\n"))
	return len(p), err
}

// printTree writes a document's JSON as indented lines, so that the two views
// cannot drift apart.
func printTree[T any](w io.Writer, document T) error {
	encoded, err := json.Marshal(document)
	if err != nil {
		return err
	}
	t := &tree{tokens: json.NewDecoder(bytes.NewReader(encoded))}
	t.tokens.UseNumber()
	if err := t.value("", -1); err != nil {
		return err
	}
	_, err = w.Write(t.lines.Bytes())
	return err
}

type tree struct {
	tokens *json.Decoder
	lines  bytes.Buffer
}

// value prints the next value under a name. Each element of a list repeats the name.
func (t *tree) value(name string, depth int) error {
	token, err := t.tokens.Token()
	if err != nil {
		return err
	}
	label := strings.Repeat("  ", max(depth, 0)) + strings.ReplaceAll(name, "_", " ")
	opening, nested := token.(json.Delim)
	if !nested {
		if token != "" && token != nil {
			fmt.Fprintf(&t.lines, "%s: %s\n", label, plain(fmt.Sprint(token)))
		}
		return nil
	}
	if opening == '{' && depth >= 0 {
		fmt.Fprintf(&t.lines, "%s:\n", label)
	}
	for t.tokens.More() && err == nil {
		if opening == '[' {
			err = t.value(name, depth)
		} else if token, err = t.tokens.Token(); err == nil {
			err = t.value(fmt.Sprint(token), depth+1)
		}
	}
	if err == nil {
		_, err = t.tokens.Token()
	}
	return err
}
