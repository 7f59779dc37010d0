package bus

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// syncLastBlocks finishes the sync that a killed process may have left undone. The
// server would read that entry from the kernel's cache, and a sender who tries
// again would be told that it is stored.
func syncLastBlocks(dir string) error {
	const suffix = ".blk"
	blocks, err := fs.Glob(os.DirFS(dir), "jetstream/"+account+"/streams/*/msgs/*"+suffix)
	if err != nil {
		return err
	}
	last := map[string]int{}
	for _, block := range blocks {
		folder, name := filepath.Split(block)
		if number, err := strconv.Atoi(strings.TrimSuffix(name, suffix)); err == nil {
			last[folder] = max(last[folder], number)
		}
	}
	for folder, number := range last {
		file, err := os.OpenFile(filepath.Join(dir, folder, strconv.Itoa(number)+suffix), os.O_WRONLY, 0)
		if err == nil {
			err = errors.Join(file.Sync(), file.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}
