package datadir

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"

	"example.com/edibridge/internal/durable"
)

const (
	// socketFolder is for the owner alone, who can read the store anyway.
	socketFolder = "control"
	backupSocket = "backup"
	// maxSocketPath is the least that any system allows.
	maxSocketPath = 103
)

// ListenForBackups opens the socket by which the gateway that has the folder gives
// backups. Closing the listener leaves a name that no one answers to.
func (d *Dir) ListenForBackups(ctx context.Context) (net.Listener, error) {
	folder := filepath.Join(d.path, socketFolder)
	if err := durable.MkdirAll(folder); err != nil {
		return nil, err
	}
	if err := os.Remove(filepath.Join(folder, backupSocket)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	return atSocket(folder, func(address string) (net.Listener, error) {
		listener, err := new(net.ListenConfig).Listen(ctx, "unix", address)
		if unix, ok := listener.(*net.UnixListener); ok {
			unix.SetUnlinkOnClose(false) // the address may by then lead elsewhere
		}
		return listener, err
	})
}

// DialForBackup calls the gateway that has a folder.
func DialForBackup(ctx context.Context, path string) (net.Conn, error) {
	return atSocket(filepath.Join(path, socketFolder), func(address string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", address)
	})
}

// atSocket gives use an address that fits, however deep the folder lies.
func atSocket[T any](folder string, use func(address string) (T, error)) (none T, err error) {
	address := filepath.Join(folder, backupSocket)
	if !filepath.IsAbs(address) {
		address = "./" + address // a leading @ would make it an abstract address, which anyone may call
	}
	if len(address) <= maxSocketPath || runtime.GOOS != "linux" {
		return use(address)
	}
	held, err := os.Open(folder)
	if err != nil {
		return none, err
	}
	defer held.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", held.Fd(), backupSocket))
}
