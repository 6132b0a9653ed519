package scenarios

// The limits lie well above real use. They keep a slip of the hand from costing hours or all
// the memory; docs/scenarios.md states them.
const (
	maxFileBytes    = 8 << 20
	maxNodes        = 10_000
	maxFlows        = 10_000
	maxPorts        = 4096
	maxAllPorts     = 200_000
	maxQueues       = 64 // of one output
	maxAllQueues    = 400_000
	maxRoutes       = 10_000
	maxHops         = 1_000_000 // in all routes together
	maxNameBytes    = 256
	maxCount        = 1_000_000
	maxBatch        = 1_000_000 // cells, also in a packet
	maxBurst        = 1_000_000_000
	maxContractRate = 1000 // cells per slot
	maxDiscardHops  = 64   // of a route of packets: one bit each in cell.Packet
	maxPriority     = 1_000_000_000
	maxBuffer       = 10_000_000
	maxLinkDelay    = 10_000_000
	maxNodeLoad     = 100_000 // offered cells per slot
	minService      = 1e-6
	maxSlots        = 100_000_000_000
	maxReplications = 1_000_000
	maxTraceRows    = 200_000_000
	maxQuantiles    = 20
	maxParams       = 1000
	maxPoints       = 10_000
	maxSweepSize    = 10_000_000 // points × the values and ports of one
)

func checkRange[T int | int64](key string, value, least, most T) *fault {
	if value < least || value > most {
		return faultf(key, "%d is out of range: give %d to %d", value, least, most)
	}
	return nil
}

// checkOptional is checkRange for a key whose 0 stands for its default.
func checkOptional[T int | int64](key string, value, most T) *fault {
	if value == 0 {
		return nil
	}
	return checkRange(key, value, 1, most)
}
