package config

import (
	"fmt"
	"path/filepath"
	"strings"
)

// claimedFolder is a folder that one key of the file has for itself.
type claimedFolder struct{ key, real string }

// checkFolders resolves the partners' folders and keeps them apart: the gateway
// would take its own files back in, or hand one partner's to another.
func (f *file) checkFolders(c *Config) {
	claimed := []claimedFolder{{"data", realPath(resolve(f.dir, c.Data))}}
	for i, p := range c.Partners {
		if p.Folder == nil {
			continue
		}
		key := fmt.Sprintf("partners[%d].folder", i)
		if p.Folder.In == "" && p.Folder.Out == "" {
			f.fail(key, "no folder is named; write in: PATH, out: PATH or both")
		}
		if p.Folder.AbandonAfter < p.Folder.Settle {
			f.fail(key+".abandon_after", "%q is too small; write at least settle, which is %s", p.Folder.AbandonAfter, p.Folder.Settle)
		}
		claimed = f.claim(claimed, key+".in", &p.Folder.In)
		claimed = f.claim(claimed, key+".out", &p.Folder.Out)
	}
	f.checkTraces(c, claimed[1:])
}

// checkTraces keeps captures, which hold every partner's messages, out of the partners' folders.
func (f *file) checkTraces(c *Config, ofPartners []claimedFolder) {
	for i, m := range c.MTAs {
		for _, other := range ofPartners {
			if m.Trace != "" && liesIn(realPath(m.Trace), other.real) {
				f.fail(fmt.Sprintf("mtas[%d].trace", i), "captures would land in %s on line %d; name a folder outside it", other.key, f.lines[other.key])
			}
		}
	}
}

func (f *file) claim(claimed []claimedFolder, key string, path *string) []claimedFolder {
	if *path == "" {
		return claimed
	}
	f.checkWrittenOut(key, *path)
	*path = filepath.Clean(resolve(f.dir, *path))
	own := claimedFolder{key, realPath(*path)}
	for _, other := range claimed {
		name := other.key
		if line := f.lines[other.key]; line != 0 {
			name += fmt.Sprintf(" on line %d", line)
		}
		switch {
		case own.real == other.real:
			f.fail(key, "the same as %s; name a folder of its own", name)
		case liesIn(own.real, other.real):
			f.fail(key, "this folder lies in %s; name one outside it", name)
		case liesIn(other.real, own.real):
			f.fail(key, "this folder holds %s; name one beside it", name)
		}
	}
	return append(claimed, own)
}

// checkWrittenOut refuses a folder's path that counts on a shell.
func (f *file) checkWrittenOut(key, path string) {
	if strings.HasPrefix(path, "~") || strings.Contains(path, "${") {
		f.fail(key, "%q is not expanded; write the folder's path in full", path)
	}
}

func liesIn(inner, outer string) bool {
	way, err := filepath.Rel(outer, inner)
	return err == nil && filepath.IsLocal(way)
}

// realPath makes a path absolute, and follows the links in as much of it as exists.
func realPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if followed, err := filepath.EvalSymlinks(path); err == nil {
		return followed
	}
	if above := filepath.Dir(path); above != path {
		return filepath.Join(realPath(above), filepath.Base(path))
	}
	return path
}
