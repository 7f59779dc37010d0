package nats

import (
	"context"
	"fmt"
	"sync"

	"example.com/edibridge/config"
	"example.com/edibridge/transport/bus"
)

// account is one partner's service and publisher.
type account struct {
	*bus.Account
	service       *service
	publishing    publishing
	stopPublisher func()
	uploadRoom    int64
}

// publishing is the settings that a publisher is started with.
type publishing struct {
	partner  string
	delivers bool
}

func publishingFor(c *config.Config, p *config.Partner) publishing {
	// The sandbox's inbox can be tried by HTTP and by NATS alike.
	return publishing{p.Name, p.DeliverBy == config.ByNATS || c.IsSandbox() && p.DeliverBy == config.ByInbox}
}

// uploadRoom fits two of the largest sends, and so one with the chunks' own overhead.
func uploadRoom(c *config.Config) int64 { return 2 * int64(c.Limits.FileSize+c.Limits.MessageSize) }

func (s *Server) open(c *config.Config, p *config.Partner) (a *account, err error) {
	a = &account{uploadRoom: uploadRoom(c)}
	if a.Account, err = s.Bus.Open(s.running, p.Name, a.uploadRoom); err != nil {
		return nil, err
	}
	if a.service, err = s.startService(a.Account, p.Name); err != nil {
		a.Close()
		return nil, fmt.Errorf("start the NATS service of %s: %w", p.Name, err)
	}
	a.startPublisher(s, publishingFor(c, p))
	return a, nil
}

func (a *account) startPublisher(s *Server, settings publishing) {
	ctx, cancel := context.WithCancel(s.running)
	var running sync.WaitGroup
	running.Go(func() { s.Publish(ctx, a.Account, settings.partner, settings.delivers) })
	a.publishing, a.stopPublisher = settings, func() {
		cancel()
		running.Wait()
	}
}

// follow applies what a reload has changed.
func (a *account) follow(s *Server, c *config.Config, p *config.Partner) error {
	if settings := publishingFor(c, p); settings != a.publishing {
		a.stopPublisher()
		a.startPublisher(s, settings)
	}
	if room := uploadRoom(c); room != a.uploadRoom {
		if err := a.LimitUploads(s.running, room); err != nil {
			return fmt.Errorf("change the limit of the uploads of %s: %w", p.Name, err)
		}
		a.uploadRoom = room
	}
	return nil
}

func (a *account) close() {
	a.service.stop()
	a.stopPublisher()
	a.Close()
}
