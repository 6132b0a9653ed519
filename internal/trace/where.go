package trace

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// Match keeps the rows whose column holds one of the values.
type Match struct {
	Column Column
	Values []string
}

// matcher is a Match, ready to compare fields: as text in any letter case, as numbers, or as
// addresses within a prefix.
type matcher struct {
	words    [][]byte
	numbers  []float64
	prefixes []netip.Prefix
}

func newMatcher(values []string) (m matcher) {
	for _, value := range values {
		value = strings.TrimSpace(value)
		m.words = append(m.words, []byte(value))
		// Past 15 digits, two identifiers could be one float64.
		if x, isNumber := parsePlain([]byte(value)); isNumber && len(value) <= 15 {
			m.numbers = append(m.numbers, x)
		} else if prefix, err := netip.ParsePrefix(value); err == nil {
			m.prefixes = append(m.prefixes, prefix)
		} else if address, err := netip.ParseAddr(value); err == nil && address.Is6() { // which has several spellings
			m.prefixes = append(m.prefixes, netip.PrefixFrom(address, address.BitLen()))
		}
	}
	return m
}

func (m matcher) matches(field []byte) bool {
	if slices.ContainsFunc(m.words, func(word []byte) bool { return bytes.EqualFold(word, field) }) {
		return true
	}
	if m.numbers != nil {
		if x, isNumber := parsePlain(field); isNumber && slices.Contains(m.numbers, x) {
			return true
		}
	}
	if m.prefixes == nil {
		return false
	}
	address, _ := netip.ParseAddr(string(field))
	return slices.ContainsFunc(m.prefixes, func(prefix netip.Prefix) bool { return prefix.Contains(address) })
}

// filter applies a format's matches, and remembers what it turned away, to say so if that was all.
type filter struct {
	matchers []matcher
	seen     [][]string // a few values for each
}

func newFilter(where []Match) filter {
	f := filter{seen: make([][]string, len(where))}
	for _, match := range where {
		f.matchers = append(f.matchers, newMatcher(match.Values))
	}
	return f
}

// passes is given the field of each match in turn.
func (f *filter) passes(field func(match int) []byte) bool {
	const remembered = 6
	for i, m := range f.matchers {
		if value := field(i); !m.matches(value) {
			if len(f.seen[i]) < remembered && len(value) > 0 && !slices.Contains(f.seen[i], string(value)) {
				f.seen[i] = append(f.seen[i], string(value))
			}
			return false
		}
	}
	return true
}

func noneKept(where []Match, seen [][]string) error {
	for i, values := range slices.Backward(seen) {
		if len(values) > 0 {
			return errorf(0, "where", "keeps no row: %s holds values such as %q", where[i].Column.label(), values)
		}
	}
	return errorf(0, "where", "keeps no row: none has a value in all of those columns")
}

// CaptureColumns returns the names by which a capture's packets can be matched.
func CaptureColumns() []string {
	return []string{"src", "dst", "src_port", "dst_port", "protocol", "dscp", "vlan", "src_mac", "dst_mac", "interface"}
}

// packetFilter is a filter whose fields come from a packet's headers.
type packetFilter struct {
	filter
	columns []string
}

func newPacketFilter(where []Match) (*packetFilter, error) {
	f := &packetFilter{filter: newFilter(where)}
	for _, match := range where {
		name := strings.ToLower(match.Column.Name)
		if !slices.Contains(CaptureColumns(), name) {
			return nil, errorf(0, "where", "a capture has no %s: use one of %s", match.Column.label(), strings.Join(CaptureColumns(), ", "))
		}
		f.columns = append(f.columns, name)
	}
	return f, nil
}

func (f *packetFilter) keeps(p captured) bool {
	if len(f.columns) == 0 {
		return true
	}
	packet := gopacket.NewPacket(p.data, p.link, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	return f.passes(func(match int) []byte {
		if f.columns[match] == "interface" {
			return strconv.AppendInt(nil, int64(p.port), 10)
		}
		return []byte(headerField(packet, f.columns[match]))
	})
}

// headerField reads the outermost header that has the field, and returns "" if none has.
func headerField(packet gopacket.Packet, column string) string {
	var ends gopacket.Flow
	switch column {
	case "src", "dst":
		if layer := packet.NetworkLayer(); layer != nil {
			ends = layer.NetworkFlow()
		}
	case "src_port", "dst_port":
		if layer := packet.TransportLayer(); layer != nil {
			ends = layer.TransportFlow()
		}
	case "src_mac", "dst_mac":
		if layer := packet.LinkLayer(); layer != nil {
			ends = layer.LinkFlow()
		}
	case "vlan":
		if tag, tagged := packet.Layer(layers.LayerTypeDot1Q).(*layers.Dot1Q); tagged {
			return fmt.Sprint(tag.VLANIdentifier)
		}
	default:
		switch ip := packet.NetworkLayer().(type) {
		case *layers.IPv4:
			return ipField(column, ip.Protocol, ip.TOS)
		case *layers.IPv6:
			return ipField(column, ip.NextHeader, ip.TrafficClass)
		}
	}
	end := ends.Dst()
	if strings.HasPrefix(column, "src") {
		end = ends.Src()
	}
	if len(end.Raw()) == 0 {
		return ""
	}
	return end.String()
}

func ipField(column string, protocol layers.IPProtocol, trafficClass uint8) string {
	if column == "dscp" {
		return fmt.Sprint(trafficClass >> 2)
	}
	return strings.TrimSuffix(strings.ToLower(protocol.String()), "v4") // icmp, as people call it
}
