package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/bus"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// Each archive in keptFolders holds a data folder, and what the release that wrote
// it said of its records. Every later release must open them all. To add one:
//
//	go test ./cmd/gateway -run TestWriteAKeptFolder -keep-folder NAME
var keepFolder = flag.String("keep-folder", "", "write a data folder into "+keptFolders+"/`NAME`.zip")

const (
	keptFolders = "testdata/folders"
	keptList    = "records.json"
	// keptSettings keep the records from ageing, however late they are opened.
	keptSettings = "duplicate_window: 36500d"
)

// keptRecord is the API's JSON for a record, and the SHA-256 of each download.
type keptRecord struct {
	Record    json.RawMessage   `json:"record"`
	Downloads map[string]string `json:"downloads"`
}

func (q *quay) digest(id ledger.ID, download string) string {
	q.t.Helper()
	// Only the operator gets the bytes of what was refused.
	operator := *q.process
	operator.token = quayOperator
	return fmt.Sprintf("%x", sha256.Sum256(operator.get(id, download)))
}

func (q *quay) keep(r *ledger.Record) keptRecord {
	q.t.Helper()
	downloads := []string{"/payload", "/edim"}
	if r.Ack != nil {
		downloads = append(downloads, "/ack")
	}
	for i := range r.Attachments {
		downloads = append(downloads, fmt.Sprint("/attachments/", i+1))
	}
	for _, name := range r.Evidence {
		downloads = append(downloads, "/evidence/"+string(name))
	}
	kept := keptRecord{Record: q.get(r.ID, ""), Downloads: map[string]string{}}
	for _, download := range downloads {
		kept.Downloads[download] = q.digest(r.ID, download)
	}
	return kept
}

// fillFolder leaves a record in every state, and work of each direction unfinished.
func (q *quay) fillFolder() {
	q.t.Helper()
	shutMTA := q.openMTA()
	submit := func(file string) ledger.ID { return q.await(q.post(file, "")[0].ID, ledger.Submitted).ID }
	submit(order("MILL", 1))
	q.report(submit(order("MILL", 2)), mts.NoDiagnostic)
	q.report(submit(order("MILL", 3)), mts.DiagnosticUnrecognisedORName)
	q.notify(submit(order("MILL", 4)), pedi.FN)
	q.notify(submit(order("MILL", 5)), pedi.NN)
	q.notify(submit(mailedOrder(6)), pedi.PN)
	q.notify(submit(padded(order("MILL", 7), 2*bus.MaxBody)), pedi.PN)
	q.notify(submit(strings.ReplaceAll(invoice("MILL"), "BIRCHWATER", "ALDERBROOK")), pedi.PN)
	receive := func(reference int) string {
		q.must(q.transfer(q.edimOf(millOrder(reference))))
		return "/v1/inbox/" + string(q.list(fmt.Sprint("?direction=from-x400&control_reference=", reference))[0].ID) + "/receipt"
	}
	receive(21)
	q.call(http.StatusOK, http.MethodPost, receive(22), nil)
	q.call(http.StatusOK, http.MethodPost, receive(23), strings.NewReader(`{"accept":false,"reason":"No such order"}`))
	last := receive(24)
	testkit.Eventually(q.t, "the reports and notifications to leave", func() bool {
		return !slices.ContainsFunc(q.list(""), func(r *ledger.Record) bool { return slices.ContainsFunc(r.Pending, ledger.TaskKind.ForMTA) })
	})

	shutMTA()
	q.call(http.StatusOK, http.MethodPost, last, nil)
	withdrawn := q.post(order("MILL", 8), "?defer_until="+time.Now().UTC().Add(time.Hour).Format(time.RFC3339))[0]
	q.call(http.StatusOK, http.MethodPost, "/"+string(withdrawn.ID)+"/cancel", nil)
	q.await(q.post(order("LATE", 9), "")[0].ID, ledger.Overdue)
	q.post(padded(order("MILL", 10), 2*bus.MaxBody), "")
	wantReply(q.t, q.offer(ledger.ViaAS2, order("MILL", 11)), "200", "")
	wantReply(q.t, q.offer(ledger.ViaMail, order("MILL", 12)), "250", "")
	wantReply(q.t, q.offer(ledger.ViaNATS, order("MILL", 13)), " {", "accepted")
	m := ebmsOrder("PO-14", "MILL")
	m.Parts = append(m.Parts, ebmsPart{"drawing", "text/plain", "A drawing of the reel."})
	q.ebms(m.wire()).mustAcknowledge(q.t, m.ID)
}

func TestWriteAKeptFolder(t *testing.T) {
	if *keepFolder == "" {
		t.Skip("it runs with -keep-folder")
	}
	q := newQuay(t, freeAddress(t), "", keptSettings).serve(t)
	q.fillFolder()
	var kept []keptRecord
	for _, r := range q.list("") {
		kept = append(kept, q.keep(q.record(r.ID, "")))
	}
	q.stop()
	list, err := json.MarshalIndent(kept, "", " ")
	q.must(err)
	content := t.TempDir()
	writeFile(t, filepath.Join(content, keptList), string(list))
	q.must(os.Rename(q.path("data"), filepath.Join(content, "data")))
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	q.must(errors.Join(archive.AddFS(os.DirFS(content)), archive.Close(), os.MkdirAll(keptFolders, 0o755)))
	writeFile(t, filepath.Join(keptFolders, *keepFolder+".zip"), packed.String())
}

func keptArchives(t *testing.T) []string {
	t.Helper()
	archives, err := filepath.Glob(filepath.Join(keptFolders, "*.zip"))
	if len(archives) == 0 {
		t.Fatalf("%s holds no archive: %v", keptFolders, err)
	}
	return archives
}

func unpackKept(t *testing.T, path string) *quay {
	t.Helper()
	q := newQuay(t, freeAddress(t), "", keptSettings)
	archive, err := zip.OpenReader(path)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	if err := os.CopyFS(q.dir, archive); err != nil {
		t.Fatal(err)
	}
	return q
}

// holds reports whether JSON has all of an earlier form of it. Objects may gain
// keys, and lists may grow at their end.
func holds(now, then any) bool {
	switch then := then.(type) {
	case map[string]any:
		object, _ := now.(map[string]any)
		return !slices.ContainsFunc(slices.Collect(maps.Keys(then)), func(key string) bool { return !holds(object[key], then[key]) })
	case []any:
		list, _ := now.([]any)
		return len(list) >= len(then) && slices.EqualFunc(list[:len(then)], then, holds)
	default:
		return reflect.DeepEqual(now, then)
	}
}

// mustFind wants a record as it was kept, with each of its bytes.
func (q *quay) mustFind(kept keptRecord) *ledger.Record {
	q.t.Helper()
	r, then := parse[*ledger.Record](q.t, kept.Record), parse[map[string]any](q.t, kept.Record)
	if slices.ContainsFunc(r.Pending, ledger.TaskKind.ForMTA) {
		// These tell of the attempts, which go on.
		delete(then, "detail")
		delete(then, "updated")
	}
	if now := q.get(r.ID, ""); !holds(parse[map[string]any](q.t, now), then) {
		q.t.Errorf("the record\n%s\nis now\n%s", kept.Record, now)
	}
	for download, want := range kept.Downloads {
		if q.digest(r.ID, download) != want {
			q.t.Errorf("%s%s has other bytes", r.ID, download)
		}
	}
	if r.Direction == ledger.ToX400 && r.Channel == ledger.ViaHTTP && !r.State.Failed() {
		if again := q.post(string(q.get(r.ID, "/payload")), "")[0]; !again.Duplicate || again.ID != r.ID {
			q.t.Errorf("the bytes of %s are no duplicate, but %s", r.ID, again.ID)
		}
	}
	return r
}

// finish takes a record that is not final to its end.
func (q *quay) finish(r *ledger.Record) {
	q.t.Helper()
	if r.Direction == ledger.FromX400 {
		q.call(http.StatusOK, http.MethodPost, "/v1/inbox/"+string(r.ID)+"/receipt", nil)
		return
	}
	if slices.Contains(r.Pending, ledger.TaskSubmit) {
		testkit.Eventually(q.t, "the submission of "+string(r.ID), func() bool { return !slices.Contains(q.record(r.ID, "").Pending, ledger.TaskSubmit) })
		if m, _ := q.took(r.ID); !bytes.Equal(m.content, q.get(r.ID, "/edim")) {
			q.t.Errorf("the MTA has got other bytes for %s", r.ID)
		}
	}
	q.notify(r.ID, pedi.PN)
}

func TestEveryKeptFolderOpensAndGoesOn(t *testing.T) {
	t.Parallel()
	for _, archive := range keptArchives(t) {
		t.Run(filepath.Base(archive), func(t *testing.T) {
			t.Parallel()
			q := unpackKept(t, archive).serve(t)
			var records []*ledger.Record
			states := map[string]bool{}
			for _, kept := range parse[[]keptRecord](t, testkit.ReadFile(t, q.path(keptList))) {
				r := q.mustFind(kept)
				records, states[fmt.Sprint(r.Direction, " ", r.State)] = append(records, r), true
			}
			// Nine toward X.400, and three from it.
			if listed := len(q.list("")); len(states) < 12 || listed != len(records) {
				t.Fatalf("%d of %d records are listed, in the states %v", listed, len(records), states)
			}
			q.mustGoOn(records)
			if log := q.log(); strings.Contains(log, `"level":"ERROR"`) {
				t.Errorf("the log has an error:\n%s", log)
			}
		})
	}
}

func (q *quay) mustGoOn(records []*ledger.Record) {
	q.t.Helper()
	q.openMTA()
	numbers, notices := map[int64]ledger.ID{}, 0
	for _, r := range records {
		if !r.State.Final() {
			q.finish(r)
			q.await(r.ID, ledger.Acknowledged)
		}
		if r.Direction == ledger.FromX400 && len(r.Pending) > 0 {
			notices++
		}
		testkit.Eventually(q.t, "all for the MTA to leave", func() bool { return !slices.ContainsFunc(q.record(r.ID, "").Pending, ledger.TaskKind.ForMTA) })
		if _, sent := q.took(r.ID); sent != slices.Contains(r.Pending, ledger.TaskSubmit) {
			q.t.Errorf("%s was %s, and its sending now is %t", r.ID, r.State, sent)
		}
		if ack := q.record(r.ID, "").Ack; ack != nil && numbers[ack.ControlNumber] != "" {
			q.t.Errorf("%s has the control number of %s", r.ID, numbers[ack.ControlNumber])
		} else if ack != nil {
			numbers[ack.ControlNumber] = r.ID
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.notices != notices || notices == 0 {
		q.t.Errorf("the MTA has got %d notifications, and %d were owed", q.notices, notices)
	}
}

// treeOf returns the mode, the time and the hash of everything in a folder.
func treeOf(t *testing.T, root string) map[string]string {
	t.Helper()
	tree := map[string]string{}
	err := filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		if tree[path] = fmt.Sprint(info.Mode(), info.ModTime()); !info.IsDir() {
			tree[path] += fmt.Sprintf(" %x", sha256.Sum256(testkit.ReadFile(t, path)))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

func TestAKeptFolderOfANewerFormatIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	q := unpackKept(t, keptArchives(t)[0])
	marker := parse[map[string]any](t, testkit.ReadFile(t, q.path("data", "format")))
	marker["format"], marker["unheard_of"] = 1000, true
	newer, err := json.Marshal(marker)
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, q.path("data", "format"), string(newer))
	writeFile(t, q.path("data", "spool", "upload-1"), "which a start would remove")
	before := treeOf(t, q.path("data"))
	for _, command := range []string{"serve", "check"} {
		if r := run(t, "", command, "--config", q.path("gateway.yaml")); r.code != 1 || !strings.Contains(r.stdout+r.stderr, "run a newer release") {
			t.Errorf("%s: %+v", command, r)
		}
		if after := treeOf(t, q.path("data")); !maps.Equal(before, after) {
			t.Errorf("%s has changed\n%v\nto\n%v", command, before, after)
		}
	}
}
