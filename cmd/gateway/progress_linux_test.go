package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// onTerminal runs a command on a pseudo-terminal, and returns what that was sent.
func onTerminal(t *testing.T, args ...string) string {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer screen.Close()
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	cmd := command(t.Context(), args...)
	cmd.Stdout, cmd.Stderr, cmd.Env = terminal, terminal, append(cmd.Env, "TERM=xterm")
	err = cmd.Start()
	if terminal.Close(); err != nil {
		t.Fatal(err)
	}
	shown, _ := io.ReadAll(screen) // it ends with EIO when the command does
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v: %q", err, shown)
	}
	return string(shown)
}

func TestManyFilesGetABarOnlyOnATerminal(t *testing.T) {
	t.Parallel()
	args, dir := []string{"send", "--url=" + startSandbox(t, t.TempDir()).HTTP}, t.TempDir()
	for i := range manyFiles {
		args = append(args, writeFile(t, filepath.Join(dir, fmt.Sprint(i)), order("MILL", i+1)))
	}
	shown := onTerminal(t, args...)
	if !strings.Contains(shown, "file 1 of 10") || !regexp.MustCompile(`file 10 of 10 +[89]\d%`).MatchString(shown) {
		t.Errorf("the terminal was sent %q", shown)
	}
	// What stays of a line is what follows its last erasure.
	for line := range strings.Lines(shown) {
		const erase = "\x1b[2K\r"
		if at := strings.LastIndex(line, erase); at < 0 || !regexp.MustCompile(`^\w{26} accepted: .* to MILL\r\n$`).MatchString(line[at+len(erase):]) {
			t.Errorf("a line is %q", line)
		}
	}
	if one := onTerminal(t, args[:3]...); strings.Contains(one, "%") {
		t.Errorf("one small file: %q", one)
	}
	if r := run(t, "", args...); r.code != 0 || r.stderr != "" || strings.Count(r.stdout, "\n") != manyFiles {
		t.Errorf("into a pipe: %+v", r)
	}
}
