package main

import (
	sd "github.com/coreos/go-systemd/v22/daemon"

	"example.com/edibridge/internal/lifecycle"
)

// notify does nothing unless a service manager has set NOTIFY_SOCKET.
func (k *core) notify(state string) {
	if _, err := sd.SdNotify(false, state); err != nil {
		k.log.Warn("the service manager cannot be notified", "error", err)
	}
}

// announcePhase counts a standby as started, or systemd would give it up after its timeout.
func (k *core) announcePhase(p lifecycle.Phase) {
	status := "STATUS=" + p.String()
	switch p {
	case lifecycle.Starting:
		k.notify(status)
	case lifecycle.Standby, lifecycle.Running:
		k.wasReady.Store(true)
		k.notify(sd.SdNotifyReady + "\n" + status)
	case lifecycle.Stopping:
		k.wasReady.Store(false)
		k.notify(sd.SdNotifyStopping + "\n" + status)
		k.log.Info("stopping")
	}
}

func (k *core) announceReload() {
	if k.wasReady.Load() {
		k.notify(sd.SdNotifyReloading + "\n" + sd.SdNotifyMonotonicUsec())
	}
}

// announceReloaded uses the status line, as the protocol has no word for a reload that failed.
func (k *core) announceReloaded() {
	status := "STATUS=" + k.life.Phase().String()
	switch last := k.life.LastReload(); {
	case last.Err != nil:
		status += "; the last reload was refused, and the log says why"
	case len(last.NeedRestart) > 0:
		status += "; some keys need a restart, and the log says which"
	}
	if k.wasReady.Load() {
		k.notify(sd.SdNotifyReady + "\n" + status)
	}
}
