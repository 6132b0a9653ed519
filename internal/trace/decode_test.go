package trace

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The captures are written here byte by byte, so that the library that reads them did not make them.
type testPacket struct {
	quarters     uint32 // of a second, since 1970
	length       uint32
	sender, port byte
}

const testStart = 4_000_000_000

var threePackets = []testPacket{{testStart, 64, 1, 53}, {testStart + 5, 1500, 2, 80}, {testStart + 11, 576, 1, 80}}

// headers returns Ethernet, IPv4 and UDP, as a capture with a short snap length keeps them.
func (p testPacket) headers() []byte {
	size := binary.BigEndian.AppendUint16(nil, uint16(p.length-14))
	return slices.Concat(make([]byte, 12), []byte{8, 0, 0x45, 46 << 2}, size, []byte{0, 0, 0, 0, 64, 17, 0, 0, 10, 0, 0, p.sender, 10, 0, 1, 9},
		[]byte{0x30, 0x39, 0, p.port}, size, []byte{0, 0, 0, 0})
}

func words(order binary.AppendByteOrder, values ...uint32) (data []byte) {
	for _, value := range values {
		data = order.AppendUint32(data, value)
	}
	return data
}

func pcapIn(order binary.AppendByteOrder, magic, ticks uint32, packets []testPacket) string {
	data := slices.Concat(words(order, magic), order.AppendUint16(order.AppendUint16(nil, 2), 4), words(order, 0, 0, 44, 1))
	for _, p := range packets {
		data = slices.Concat(data, words(order, p.quarters/4, p.quarters%4*(ticks/4), 44, p.length), p.headers())
	}
	return string(data)
}

func pcapOf(packets []testPacket) string {
	return pcapIn(binary.LittleEndian, 0xa1b2c3d4, 1e6, packets)
}

// pcapngOf has sender 1 on an Ethernet that counts microseconds, and sender 2 on a raw link that counts 2⁻²⁰ s.
func pcapngOf(packets []testPacket) string {
	le := binary.LittleEndian
	block := func(kind uint32, body ...[]byte) []byte {
		size := uint32(12 + len(slices.Concat(body...)))
		return slices.Concat(words(le, kind, size), slices.Concat(body...), words(le, size))
	}
	data := slices.Concat(block(0x0a0d0d0a, words(le, 0x1a2b3c4d, 1, ^uint32(0), ^uint32(0))),
		block(1, words(le, 1, 44)), block(1, words(le, 101, 44, 9|1<<16, 0x80|20, 0)))
	for _, p := range packets {
		ticks, headers := uint64(p.quarters)*250_000, p.headers()
		if p.sender == 2 {
			ticks, headers = uint64(p.quarters)<<18, append(headers[14:], 0, 0)
		}
		data = append(data, block(6, words(le, uint32(p.sender-1), uint32(ticks>>32), uint32(ticks), uint32(len(headers)), p.length), headers)...)
	}
	return string(data)
}

func TestACaptureGivesItsTimesAndWireLengths(t *testing.T) {
	pcap, pcapng := pcapOf(threePackets), pcapngOf(threePackets)
	for name, data := range map[string]string{
		"pcap": pcap, "big-endian, in nanoseconds": pcapIn(binary.BigEndian, 0xa1b23c4d, 1e9, threePackets), "pcapng": pcapng,
		"gzip": gzipped(pcap), "zstd": zstded(pcapng), "xz": xzed(pcapng), "zip": zipped(pcap, "a.pcap"),
		"interfaces in turns": pcapngOf([]testPacket{threePackets[0], threePackets[2], threePackets[1]}),
		"cut short":           pcap + pcap[24:50],
		"cut after a header":  pcap + pcap[24:40],
	} {
		rows := mustRead(t, data, Format{Kind: Capture})
		if !floats.EqualApprox(rows.times, []float64{0, 1.25, 2.75}, 1e-9) || !slices.Equal(rows.sizes, []float64{64, 1500, 576}) ||
			(len(rows.Notes) > 0) != strings.HasPrefix(name, "cut") {
			t.Errorf("%s: got %+v", name, rows)
		}
	}
	for want, data := range map[string]string{
		"holds no packets": pcap[:24], "damaged after 0 packets": pcap[:10], "damaged after 3 packets": pcap + strings.Repeat("\xff", 40),
		"cut short": gzipped(pcap)[:90], "goes back by 2.75 s at packet 4": pcap + pcap[24:],
	} {
		if _, err := Read([]byte(data), Format{Kind: Capture}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestACapturesPacketsArePickedByTheirHeaders(t *testing.T) {
	for match, want := range map[string][]float64{
		"src 10.0.0.1": {64, 576}, "dst 10.0.1.0/24": {64, 1500, 576}, "dst_port 80": {1500, 576}, "src_port 12345 7": {64, 1500, 576},
		"protocol UDP": {64, 1500, 576}, "dscp 46": {64, 1500, 576}, "interface 0": {64, 576}, "src_mac 00:00:00:00:00:00": {64, 576},
	} {
		parts := strings.Fields(match)
		if rows := mustRead(t, pcapngOf(threePackets), where(Format{Kind: Capture}, parts[0], parts[1:]...)); !slices.Equal(rows.sizes, want) {
			t.Errorf("%s: got %v", match, rows.sizes)
		}
	}
	if _, err := Read([]byte(pcapOf(threePackets)), where(Format{Kind: Capture}, "src", "10.9.9.9")); !strings.Contains(fmt.Sprint(err), `"10.0.0.1" "10.0.0.2"`) {
		t.Errorf("with no such sender: %v", err)
	}
}

func TestAWrongFileCostsOnlyItsStart(t *testing.T) {
	const size = 1 << 30
	oneLine := []byte(strings.Repeat(gzipped(strings.Repeat("1", 1<<20)), size>>20))
	zeros := filepath.Join(t.TempDir(), "zeros")
	if err := os.WriteFile(zeros, nil, 0o600); err != nil || os.Truncate(zeros, size) != nil {
		t.Fatal("no sparse file: ", err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, long := Read(oneLine, gaps(""))
	_, binary := ReadFile(zeros)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > size/20 || !strings.Contains(fmt.Sprint(long), "longer than") || !strings.Contains(fmt.Sprint(binary), "not a text") {
		t.Errorf("%d bytes, and %v, %v", used, long, binary)
	}
}
