package osi

import (
	"bufio"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"time"
)

const (
	rfc1006Port = 102
	// firstDynamicPort is where Wireshark stops guessing protocols by port.
	firstDynamicPort = 49152
	maxTCPSegment    = 60000

	flagSYN  = 0x02
	flagPUSH = 0x08
	flagACK  = 0x10
)

// pcap writes one TCP connection. The writer keeps the first error for its Flush.
type pcap struct {
	out                  *bufio.Writer
	initiator, responder tcpEnd
}

type tcpEnd struct {
	host     [4]byte
	port     uint16
	sequence uint32
}

// endOf keeps an IPv4 address, and puts one for documentation (RFC 5737) in place of any other.
func endOf(address net.Addr, standIn byte) tcpEnd {
	parsed, _ := netip.ParseAddrPort(address.String())
	end := tcpEnd{host: [4]byte{192, 0, 2, standIn}, port: parsed.Port() | firstDynamicPort}
	if host := parsed.Addr().Unmap(); host.Is4() {
		end.host = host.As4()
	}
	return end
}

func newPcap(out *bufio.Writer, initiator, responder net.Addr, at time.Time) *pcap {
	const magic, version, snapLength, rawIP = 0xa1b2c3d4, 2<<16 | 4, 1 << 16, 101
	p := &pcap{out: out, initiator: endOf(initiator, 1), responder: endOf(responder, 2)}
	p.responder.port = rfc1006Port
	_, _ = out.Write(words(magic, version, 0, 0, snapLength, rawIP))
	p.frame(at, &p.initiator, &p.responder, flagSYN, nil)
	p.frame(at, &p.responder, &p.initiator, flagSYN|flagACK, nil)
	p.frame(at, &p.initiator, &p.responder, flagACK, nil)
	return p
}

func (p *pcap) write(packet *packet) {
	from, to := &p.initiator, &p.responder
	if !packet.fromInitiator {
		from, to = to, from
	}
	for segment := range slices.Chunk(packet.data, maxTCPSegment) {
		p.frame(packet.at, from, to, flagPUSH|flagACK, segment)
	}
}

// frame leaves the checksums zero, as Wireshark does not check them unless told to.
func (p *pcap) frame(at time.Time, from, to *tcpEnd, flags uint32, data []byte) {
	const ipv4, ttlAndTCP, fullWindow, widestScale = 0x4500 << 16, 64<<24 | 6<<16, 0xffff, 0x0103030e
	const segmentSize = 0x0204<<16 | maxTCPSegment
	var options []byte
	advance := uint32(len(data))
	if flags&flagSYN != 0 { // so that no window ever looks full, and Wireshark misses no option
		options, advance = words(segmentSize, widestScale), 1
	}
	tcpWords := uint32(5 + len(options)/4)
	size := 20 + 4*tcpWords + uint32(len(data))
	_, _ = p.out.Write(slices.Concat(
		words(uint32(at.Unix()), uint32(at.Nanosecond()/1000), size, size),
		words(ipv4|size, 0, ttlAndTCP), from.host[:], to.host[:],
		words(uint32(from.port)<<16|uint32(to.port), from.sequence, to.sequence, tcpWords<<28|flags<<16|fullWindow, 0), options))
	_, _ = p.out.Write(data)
	from.sequence += advance
}

func words(values ...uint32) (b []byte) {
	for _, value := range values {
		b = binary.BigEndian.AppendUint32(b, value)
	}
	return b
}
