package main

import (
	"context"
	"net"
	"sync"
	"time"

	"example.com/edibridge/internal/backoff"
)

const (
	// retentionTick is how soon a reloaded retention counts.
	retentionTick        = time.Second
	maxRetentionInterval = time.Hour
	// backupPatience bounds each silence of the side that takes or gives a backup.
	backupPatience = 5 * time.Minute
)

// expireRecords looks for old records after each tenth of the retention, and at least hourly.
func (k *core) expireRecords(ctx context.Context) error {
	var last time.Time
	for backoff.Sleep(ctx, retentionTick) {
		retention := k.intake.Load().Config().Retention
		if retention == 0 || time.Since(last) < min(retention/10, maxRetentionInterval) {
			continue
		}
		removed, err := k.records.Expire(ctx, time.Now().Add(-retention))
		if last = time.Now(); removed > 0 {
			k.log.Info("old records removed", "interchanges", removed, "retention", retention.String())
		}
		if err != nil && ctx.Err() == nil {
			k.log.Error("old records stay until the next look", "error", err)
		}
	}
	return nil
}

// serveBackups writes a backup to each caller. A gateway that cannot do so works on.
func (k *core) serveBackups(ctx context.Context) error {
	listener, err := k.dir.ListenForBackups(ctx)
	if err != nil {
		k.log.Warn("no backup can be taken while this gateway runs", "error", err)
		return nil
	}
	var callers sync.WaitGroup
	defer callers.Wait()
	context.AfterFunc(ctx, func() { listener.Close() })
	for {
		if conn, err := listener.Accept(); err == nil {
			callers.Go(func() { k.giveBackup(ctx, conn) })
		} else if !backoff.Sleep(ctx, time.Second) {
			return nil
		}
	}
}

func (k *core) giveBackup(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if err := k.records.Backup(ctx, patientConn{conn}, string(recordsOf(k.intake.Load().Config()))); err != nil {
		k.log.Error("a backup has failed", "error", err)
	} else {
		k.log.Info("backup given")
	}
}

// patientConn bounds each wait, and not the whole of a large transfer.
type patientConn struct{ net.Conn }

func (c patientConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(backupPatience)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}

func (c patientConn) Write(p []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(backupPatience)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}
