package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"syscall"

	"example.com/edibridge/config"
	emsdin "example.com/edibridge/inbound/emsd"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/outbound"
	emsdout "example.com/edibridge/outbound/emsd"
	"example.com/edibridge/transport/emsd"
)

func (l *listeners) openEMSD(ctx context.Context, c *config.Config, flag string) error {
	if c.EMSD == nil {
		return nil
	}
	address, err := resolve(cmp.Or(flag, c.EMSD.Listen), "--emsd-listen", c.IsSandbox())
	if err != nil {
		return err
	}
	conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("UDP %s is in use; stop what listens there, or name another address with --emsd-listen", address)
	} else if err != nil {
		return err
	}
	l.emsd, c.EMSD.Listen = conn.(*net.UDPConn), conn.LocalAddr().String()
	return nil
}

// toDevices lists the ways out by EMSD. Its first call makes the server, which both directions share.
func (k *core) toDevices(c *config.Config) []outbound.Destination {
	if k.devices == nil && k.ports.emsd != nil {
		settings := emsd.Settings{Interval: c.EMSD.RetransmitAfter, Retransmissions: c.EMSD.Retransmissions, DatagramSize: c.EMSD.DatagramSize}
		k.devices = emsd.NewServer(k.ports.emsd, settings, &emsdin.Backend{
			Current: k.intake.Load, Ledger: k.records, Log: k.log,
			Awaited: func(id ledger.ID, s emsd.Submitted) { k.devices.AnswerAt(emsdout.AckID(id), s) },
		}, k.log)
	}
	return emsdout.Destinations(c, k.devices)
}

func (k *core) serveEMSD(ctx context.Context) error {
	if k.devices == nil {
		return nil
	}
	return k.devices.Serve(ctx)
}

func (f *findings) tryEMSD(ctx context.Context, c *config.Config) {
	if c.EMSD == nil {
		return
	}
	conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", c.EMSD.Listen)
	if errors.Is(err, syscall.EADDRINUSE) {
		f.add("emsd.listen", nil, "UDP "+c.EMSD.Listen+" is in use, as it is while the gateway runs")
		return
	}
	if err == nil {
		err = conn.Close()
	}
	f.add("emsd.listen", err, "UDP "+c.EMSD.Listen+" is free")
}
