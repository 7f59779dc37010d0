package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

// barrierKey is the key of no entry.
const barrierKey = "_barrier"

// openLogs is [Bus.Logs] for the holder of a cluster's lease.
func (c *cluster) openLogs(ctx context.Context, names []string) ([]*Log, error) {
	c.opening.Lock()
	defer c.opening.Unlock()
	logs := make([]*Log, len(names))
	var fresh, missing []*Log
	inUse := false
	for i, name := range names {
		if logs[i] = c.logs[name]; logs[i] != nil {
			continue
		}
		l := newLog(c.js, name)
		l.shared, logs[i], fresh = newSharedLog(c, l), l, append(fresh, l)
		err := c.insist(ctx, func(ctx context.Context) (err error) {
			l.stream, err = c.js.Stream(ctx, l.name)
			return err
		})
		switch {
		case errors.Is(err, jetstream.ErrStreamNotFound):
			missing = append(missing, l)
		case err != nil:
			return nil, l.wrap("open", err)
		case l.stream.CachedInfo().State.LastSeq > 0:
			inUse = true
		}
	}
	if inUse && len(missing) > 0 {
		return nil, missing[0].wrap("open", fmt.Errorf("%w, and others hold entries; restore them all", ErrLost))
	}
	var claiming errgroup.Group
	for _, l := range fresh {
		claiming.Go(func() error { return l.wrap("take over", c.claimLog(ctx, l)) })
	}
	if err := claiming.Wait(); err != nil {
		return nil, err
	}
	for i, name := range names {
		c.logs[name] = logs[i]
	}
	return logs, c.insist(ctx, c.scaleLease)
}

// insist is persist without an end, for the steps of a start.
func (c *cluster) insist(ctx context.Context, request func(context.Context) error) error {
	return outlast(ctx, func() error { return c.persist(ctx, request) })
}

func (c *cluster) scaleLease(ctx context.Context) error {
	stream, err := c.js.Stream(ctx, leaseStream)
	if err == nil && stream.CachedInfo().Config.Replicas != c.Replicas {
		_, err = c.js.UpdateStream(ctx, c.lease.streamConfig())
	}
	return err
}

// claimLog shuts out the earlier holder, and learns where its writes ended.
func (c *cluster) claimLog(ctx context.Context, l *Log) error {
	configure := c.js.UpdateStream
	if l.stream == nil {
		configure = c.js.CreateStream
	}
	err := c.insist(ctx, func(ctx context.Context) (err error) {
		l.stream, err = configure(ctx, l.shared.streamConfig())
		return err
	})
	if err != nil {
		return err
	}
	return c.insist(ctx, func(ctx context.Context) error {
		if err := l.shared.barrier(ctx); err != nil {
			return err
		}
		stream, err := c.js.Stream(ctx, l.name)
		if err == nil {
			l.shared.learn(Sequence(stream.CachedInfo().State.LastSeq))
		}
		return err
	})
}

// writePrefix begins the subjects of this process's writes, the only ones that
// the stream listens to. So the servers refuse a deposed holder, whatever it believes.
func (s *sharedLog) writePrefix() string { return s.own.prefix + s.lease.term + "." }

func (s *sharedLog) streamConfig() jetstream.StreamConfig {
	config := s.own.streamConfig()
	config.Subjects, config.Replicas = []string{s.writePrefix() + "*"}, s.Replicas
	// It is the same in each term, as a replica that lags applies it to the writes of earlier ones.
	config.SubjectTransform = &jetstream.SubjectTransformConfig{Source: s.own.prefix + "*.*", Destination: s.own.prefix + "{{wildcard(2)}}"}
	// Any replica may answer a direct read, even one that lags.
	config.AllowDirect = false
	return config
}

// mendFence undoes a takeover that an earlier holder finished too late.
func (s *sharedLog) mendFence(ctx context.Context) error {
	stream, err := s.js.Stream(ctx, s.own.name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return s.lease.end(s.own.wrap("write to", ErrLost))
	}
	if err != nil || slices.Equal(stream.CachedInfo().Config.Subjects, s.streamConfig().Subjects) {
		return err
	}
	if err := s.lease.renew(ctx, s.Lease); err != nil {
		return fmt.Errorf("%w: %v", ErrUnavailable, err) //nolint:errorlint // a verdict on the lease is none on the log
	}
	_, err = s.js.UpdateStream(ctx, s.streamConfig())
	return err
}

// barrier returns once a leader with a quorum has applied all that it took
// before. It removes nothing, but a purge takes its turn among the writes.
func (s *sharedLog) barrier(ctx context.Context) error {
	return s.own.stream.Purge(ctx, jetstream.WithPurgeSubject(s.own.prefix+barrierKey))
}
