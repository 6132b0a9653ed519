// Package random holds the named random streams and the samplers built on them.
package random

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"

	//lint:ignore SA1019 the design fixes this generator: a seed must give the same numbers in every release
	"golang.org/x/exp/rand"
)

// Stream is one independent sequence of random numbers. Copying it copies its position.
// Its methods are public, as sources.Stream; what only the engine needs is a function.
type Stream struct {
	pcg rand.PCGSource
	// second takes turns with pcg in Fill32, so that one's multiplication need not wait for the last.
	second rand.PCGSource
}

// New returns the stream that seed, replication and name determine.
// All bits of its state come from a hash, because PCGSource.Seed does not mix.
func New(seed uint64, replication int, name string) *Stream {
	key := binary.BigEndian.AppendUint64(nil, seed)
	key = binary.BigEndian.AppendUint64(key, uint64(replication))
	sum := sha256.Sum256(append(key, name...))
	s := new(Stream)
	_ = s.pcg.UnmarshalBinary(sum[:16]) // fails only on fewer than 16 bytes
	_ = s.second.UnmarshalBinary(sum[16:])
	return s
}

// Split returns a new stream, which is independent of what s goes on to give.
func Split(s *Stream) *Stream { return New(s.Uint64(), 0, "split") }

// Uint64 returns 64 uniform bits.
func (s *Stream) Uint64() uint64 { return s.pcg.Uint64() }

// Float64 returns a uniform number strictly between 0 and 1.
func (s *Stream) Float64() float64 { return (float64(int64(s.Uint64()>>12)) + 0.5) * 0x1p-52 }

// IntN returns a uniform integer in [0, n). Its bias is below n / 2^64.
func (s *Stream) IntN(n int) int {
	high, _ := bits.Mul64(s.Uint64(), uint64(n))
	return int(high)
}

// Fill32 fills out with uniform bits, two entries to a draw. They serve choices among few
// outcomes, whose probabilities then come out right to within 2^-32.
func Fill32(s *Stream, out []uint32) {
	for ; len(out) >= 4; out = out[4:] {
		a, b := s.pcg.Uint64(), s.second.Uint64()
		out[0], out[1], out[2], out[3] = uint32(a), uint32(a>>32), uint32(b), uint32(b>>32)
	}
	for i := range out {
		out[i] = uint32(s.Uint64())
	}
}
