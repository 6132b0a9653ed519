package trace

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/atmsim/atmsim/internal/base/text"
)

// captured is a packet of a capture. Its data last until the next is read.
type captured struct {
	time   stamp
	length int // on the wire, however little of it was kept
	port   int // the capture's interface, from 0
	link   layers.LinkType
	data   []byte
}

// readCapture gives the table of times and wire lengths that a text file of the same packets would.
func readCapture(kind content, stream *bufio.Reader, format Format) (*table, error) {
	filter, err := newPacketFilter(format.Where)
	if err != nil {
		return nil, err
	}
	open := openPcap
	if kind == pcapngFile {
		open = openPcapng
	}
	next, err := open(stream)
	t, read := &table{clock: dated}, 0
	for err == nil {
		var p captured
		if p, err = next(); err != nil {
			break
		} else if read++; read > maxRows {
			return nil, errorf(0, "", "has more than the limit of %d packets: use a part of it", maxRows)
		} else if !filter.keeps(p) {
			continue
		}
		if len(t.times) == 0 {
			t.origin = p.time
		}
		t.times, t.sizes = push(t.times, p.time.since(t.origin)), push(t.sizes, float64(p.length))
		t.lines, t.ports = push(t.lines, int32(read)), push(t.ports, uint16(p.port))
	}
	switch {
	case errors.As(err, new(damagedError)), errors.As(err, new(*Error)):
		return nil, err
	case errors.Is(err, io.ErrUnexpectedEOF) && read > 0:
		t.note("the capture ends within a packet, as one does that was cut short: the %s before it are used", text.Counted(read, "packet"))
	case err != io.EOF:
		return nil, errorf(0, "", "the capture is damaged after %s (%v): fetch it again, or mend it with pcapfix", text.Counted(read, "packet"), err)
	}
	if read == 0 {
		return nil, errorf(0, "", "the capture holds no packets: check that it is the right file")
	} else if len(t.times) == 0 {
		return nil, noneKept(format.Where, filter.seen)
	}
	return t, nil
}

func packetOf(data []byte, info gopacket.CaptureInfo, link layers.LinkType) captured {
	time := stamp{info.Timestamp.Unix(), float64(info.Timestamp.Nanosecond()) / 1e9}
	return captured{time: time, length: info.Length, port: info.InterfaceIndex, link: link, data: data}
}

func openPcap(stream *bufio.Reader) (func() (captured, error), error) {
	reader, err := pcapgo.NewReader(stream)
	return func() (captured, error) {
		data, info, err := reader.ZeroCopyReadPacketData()
		if err == io.EOF && info.CaptureLength > 0 { // a header with nothing after it
			err = io.ErrUnexpectedEOF
		}
		return packetOf(data, info, reader.LinkType()), err
	}, err
}

func openPcapng(stream *bufio.Reader) (func() (captured, error), error) {
	// Without WantMixedLinkType, the packets of an interface unlike the first are dropped in silence.
	reader, err := pcapgo.NewNgReader(stream, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	return func() (p captured, err error) {
		defer func() { // pcapgo trusts some of a file's lengths
			if fault := recover(); fault != nil {
				err = fmt.Errorf("%v", fault)
			}
		}()
		data, info, err := reader.ZeroCopyReadPacketData()
		if err != nil {
			return p, err
		} else if info.Timestamp.IsZero() {
			return p, errorf(0, "", "the capture has packets with no time (simple packet blocks): capture it again, with times")
		}
		port, err := reader.Interface(info.InterfaceIndex)
		p = packetOf(data, info, port.LinkType)
		p.time.fraction *= tickCorrection(port.TimestampResolution)
		return p, err
	}, err
}

// tickCorrection undoes an error of pcapgo, which takes a tick of 2⁻ⁿ s for a whole number of
// nanoseconds, or a nanosecond for a whole number of ticks.
func tickCorrection(resolution pcapgo.NgResolution) float64 {
	if !resolution.Binary() {
		return 1
	}
	tick := math.Ldexp(1e9, -int(resolution.Exponent())) // in nanoseconds
	if tick >= 1 {
		return tick / math.Floor(tick)
	}
	return tick * math.Floor(1/tick)
}
