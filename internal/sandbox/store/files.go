package store

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/oklog/ulid/v2"

	"example.com/edibridge/internal/durable"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// The folder holds mailbox.json, a file NUMBER.STAGE for each main entry, and
// for some of them a file NUMBER.links.
const (
	format      = 1
	profileName = "mailbox.json"
	linksSuffix = "links"
	// numbersAhead is how many sequence numbers one write of the profile covers.
	numbersAhead = 100
)

var errFormat = errors.New("this version of the gateway does not read its format")

// profile is what the store keeps beside its entries.
type profile struct {
	Format int `json:"format"`
	// Unused is above the number of every entry that was removed.
	Unused        ms.SequenceNumber  `json:"unused"`
	Registrations []ms.Registration  `json:"registrations,omitempty"`
	ListDefaults  []ms.AttributeType `json:"list_defaults,omitempty"`
	FetchDefaults []ms.AttributeType `json:"fetch_defaults,omitempty"`
}

func (s *Store) pathOf(n ms.SequenceNumber, suffix string) string {
	return filepath.Join(s.dir, fmt.Sprintf("%010d.%s", n, suffix))
}

func writeJSON(path string, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return durable.WriteFile(path, data)
}

// decodeJSON looks at the format first, since another's fields need not fit.
func decodeJSON(data []byte, value any) error {
	var versioned struct{ Format int }
	if err := json.Unmarshal(data, &versioned); err != nil {
		return err
	}
	if versioned.Format != format {
		return fmt.Errorf("%w, %d", errFormat, versioned.Format)
	}
	return json.Unmarshal(data, value)
}

// readJSON leaves value as it is if there is no file.
func readJSON(path string, value any) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		err = decodeJSON(data, value)
	}
	if err != nil {
		return fmt.Errorf("read %s: %w", path, err)
	}
	return nil
}

func (s *Store) saveProfile(p profile) error {
	p.Format = format
	if err := writeJSON(filepath.Join(s.dir, profileName), p); err != nil {
		return err
	}
	s.profile = p
	return nil
}

// stage writes an entry's file under a passing name. It needs no lock.
func (s *Store) stage(apdu mts.APDU, class ms.Class, now time.Time, marks ...func(*header)) (*entry, error) {
	h, content, size, err := separate(apdu)
	if err != nil {
		return nil, err
	}
	h.Format, h.Class, h.Created, h.Token = format, class, now.UTC().Truncate(time.Second), ulid.Make().String()
	for _, mark := range marks {
		mark(&h)
	}
	line, err := json.Marshal(h)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(s.dir, h.Token+durable.PartSuffix)
	if err := durable.Stage(path, io.MultiReader(bytes.NewReader(append(line, '\n')), content), 0o600); err != nil {
		return nil, err
	}
	e, err := readEntry(path)
	if err == nil && size >= 0 && e.size != size {
		err = fmt.Errorf("the content has %d octets, and is said to have %d", e.size, size)
	}
	if err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	return e, nil
}

func readEntry(path string) (*entry, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	line, err := bufio.NewReader(io.LimitReader(file, 4*mts.MaxEnvelopeSize)).ReadBytes('\n')
	if err != nil {
		return nil, fmt.Errorf("find the first line: %w", err)
	}
	e := &entry{path: path, offset: int64(len(line)), size: info.Size() - int64(len(line))}
	if err := decodeJSON(line, &e.header); err != nil {
		return nil, err
	}
	return e, e.describe(io.NewSectionReader(file, e.offset, e.size))
}

// discard removes the file of an entry that did not come about.
func (s *Store) discard(e *entry) {
	if err := os.Remove(e.path); err != nil {
		s.log.Warn("a file is left over in the message store", "error", err)
	}
}

// move returns once the main entries are on disk in their new stage.
func (s *Store) move(to stage, entries ...*entry) error {
	if len(entries) == 0 {
		return nil
	}
	defer s.announce()
	for _, e := range entries {
		path := s.pathOf(e.number, string(to))
		if err := os.Rename(e.path, path); err != nil {
			return err
		}
		e.path, e.stage = path, to
	}
	return durable.SyncDir(s.dir)
}

// remove deletes main entries, having saved what only they could tell after a
// restart: that their numbers are used, and whom they are linked to.
func (s *Store) remove(entries ...*entry) error {
	if len(entries) == 0 {
		return nil
	}
	if slices.ContainsFunc(entries, func(e *entry) bool { return e.last() >= s.profile.Unused }) {
		p := s.profile
		p.Unused = s.next + numbersAhead
		if err := s.saveProfile(p); err != nil {
			return err
		}
	}
	for e := range s.unsaved {
		if slices.Contains(entries, e) {
			continue
		}
		e.links.Format = format
		if err := writeJSON(s.pathOf(e.number, linksSuffix), e.links); err != nil {
			return err
		}
		delete(s.unsaved, e)
	}
	for _, e := range entries {
		if err := os.Remove(e.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		s.forget(e)
	}
	return durable.SyncDir(s.dir)
}

func (s *Store) forget(e *entry) {
	if i := s.from(e.number); i < len(s.entries) && s.entries[i] == e {
		s.entries = slices.Delete(s.entries, i, i+1)
	}
	delete(s.unsaved, e)
	// Most entries have no such file, and the next start clears one that stays.
	_ = os.Remove(s.pathOf(e.number, linksSuffix))
}

func (s *Store) load() (err error) {
	if err := readJSON(filepath.Join(s.dir, profileName), &s.profile); err != nil {
		return err
	}
	if s.rules, err = compile(s.profile.Registrations); err != nil {
		return fmt.Errorf("read the registrations in %s: %w", profileName, err)
	}
	files, err := os.ReadDir(s.dir)
	if err != nil {
		return err
	}
	s.next = max(s.profile.Unused, 1)
	var linked []ms.SequenceNumber
	for _, file := range files {
		digits, suffix, _ := strings.Cut(file.Name(), ".")
		number, notNumbered := strconv.ParseInt(digits, 10, 32)
		switch n := ms.SequenceNumber(number); {
		case strings.HasSuffix(file.Name(), durable.PartSuffix):
			err = os.Remove(filepath.Join(s.dir, file.Name()))
		case notNumbered != nil:
		case suffix == linksSuffix:
			linked = append(linked, n)
		case slices.Contains([]stage{stageHeld, stageNew, stageListed, stageProcessed, stageOwed}, stage(suffix)):
			err = s.loadEntry(n, stage(suffix))
		}
		if err != nil {
			return err
		}
	}
	return s.loadLinks(linked)
}

func (s *Store) loadEntry(n ms.SequenceNumber, at stage) error {
	path := s.pathOf(n, string(at))
	e, err := readEntry(path)
	if errors.Is(err, errFormat) {
		return fmt.Errorf("read %s: %w", path, err)
	}
	if err != nil {
		s.log.Error("passing over a damaged entry of the message store", "file", path, "error", err)
		s.next = max(s.next, n+1+pedi.MaxForwardings)
		return nil
	}
	for member := range e.family {
		member.number = n
		n++
	}
	e.stage, s.next, s.entries = at, max(s.next, n), append(s.entries, e)
	return nil
}

func (s *Store) loadLinks(linked []ms.SequenceNumber) error {
	for _, n := range linked {
		var err error
		if i := s.from(n); i < len(s.entries) && s.entries[i].number == n {
			err = readJSON(s.pathOf(n, linksSuffix), &s.entries[i].links)
		} else {
			err = os.Remove(s.pathOf(n, linksSuffix))
		}
		if err != nil {
			return err
		}
	}
	for _, e := range s.entries {
		s.correlate(e)
	}
	return nil
}
