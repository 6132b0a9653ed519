package scenarios

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
	switching "github.com/atmsim/atmsim/switch"
)

// completeQueues checks a node's classes and its rules for the buffer, and fills in their defaults.
func completeQueues(node *switching.Node) *fault {
	if len(node.Queues) > maxQueues {
		return checkNumberOf("queue", len(node.Queues), maxQueues).under("queues", "")
	}
	node.Queues = slices.Clone(node.Queues)
	classes, reserved, thresholds := make(map[string]int), 0, node.Alpha > 0
	for i := range node.Queues {
		q := &node.Queues[i]
		q.Priority, q.Weight = cmp.Or(q.Priority, 1), cmp.Or(q.Weight, 1)
		if f := cmp.Or(checkClass(q.Class, i, classes), checkQueue(q, node)); f != nil {
			return f.under("queues", "queue "+strconv.Itoa(i+1)+": "+f.key+": ")
		}
		reserved, thresholds = reserved+q.Reserved*node.Outputs(), thresholds || q.Alpha > 0
	}
	switch {
	case reserved > node.Buffer:
		return faultf("queues", "reserved comes to %d cells over all queues of %s, and the buffer has %d: reserve less, or give a larger buffer",
			reserved, text.Counted(node.Outputs(), "output"), node.Buffer)
	case node.PushOut < switching.NoPushOut || node.PushOut > switching.PushOutLongest:
		return faultf("push_out", "%d is no rule: use NoPushOut, PushOutMarked or PushOutLongest", node.PushOut)
	case node.PushOut != switching.NoPushOut && node.Buffer == 0:
		return faultf("push_out", "acts when the buffer is full, and the buffer is unlimited: give the node a buffer, or remove the key")
	case node.PushOut != switching.NoPushOut && (thresholds || reserved > 0):
		return faultf("push_out", "does not go with alpha or reserved, which keep the buffer from filling: remove either push_out or those")
	}
	return cmp.Or(checkAlpha(node.Alpha, node), checkOptional("clp_limit", node.CLPLimit, maxBuffer))
}

// under moves a fault to the key that holds its table.
func (f *fault) under(key, lead string) *fault { return faultf(key, "%s%s", lead, f.problem) }

func checkClass(class string, index int, taken map[string]int) *fault {
	if f := checkName("queue", class, index, taken); f != nil {
		return f.under("class", "")
	}
	if _, err := strconv.Atoi(strings.TrimSpace(class)); err == nil || strings.Contains(class, ":") {
		return faultf("class", `%q would read as a port in a row's name, such as "sw:3:voice": use a name that is no number and has no colon`, class)
	}
	return nil
}

func checkQueue(q *switching.Queue, node *switching.Node) *fault {
	switch {
	case q.Reserved > 0 && node.Buffer == 0:
		return faultf("reserved", "is a part of the buffer, and the buffer is unlimited: give the node a buffer")
	case q.Limit > 0 && q.Reserved > q.Limit:
		return faultf("reserved", "%d is more than the queue's limit of %d: reserve less, or raise the limit", q.Reserved, q.Limit)
	}
	return cmp.Or(checkRange("priority", q.Priority, 1, maxPriority), checkRange("weight", q.Weight, 1, maxBuffer),
		checkOptional("limit", q.Limit, maxBuffer), checkOptional("reserved", q.Reserved, maxBuffer),
		checkOptional("clp_limit", q.CLPLimit, maxBuffer), checkAlpha(q.Alpha, node))
}

func checkAlpha(alpha float64, node *switching.Node) *fault {
	switch {
	case !(alpha >= 0) || math.IsInf(alpha, 1):
		return faultf("alpha", "%g is out of range: give a number above 0", alpha)
	case alpha > 0 && node.Ports == 0 && len(node.Queues) == 0:
		return onlyForSwitch("alpha")
	case alpha > 0 && node.Buffer == 0:
		return faultf("alpha", "is a share of the free buffer, and the buffer is unlimited: give the node a buffer")
	}
	return nil
}

func checkDiscard(node *switching.Node, wholePackets bool) *fault {
	switch early := node.Discard == switching.EarlyPacket; {
	case node.Discard < switching.EachCell || node.Discard > switching.EarlyPacket:
		return faultf("discard", "%d is no rule: use EachCell, PartialPacket or EarlyPacket", node.Discard)
	case node.Discard != switching.EachCell && wholePackets:
		return faultf("discard", `does not go with forwarding = "packets", which admits or drops a packet whole: remove one of the two`)
	case early && node.EPDLimit == 0:
		return faultf("epd_limit", `is missing: discard = "epd" needs the queue length from which new packets are dropped`)
	case !early && node.EPDLimit != 0:
		return faultf("epd_limit", `would have no effect: set discard = "epd", or remove the key`)
	}
	return checkOptional("epd_limit", node.EPDLimit, maxBuffer)
}

// classAt returns the place of a flow's queue among those of a node: 0 if that lists none, and -1
// if the flow has none there.
func classAt(node *switching.Node, flow *Flow) int {
	if len(node.Queues) == 0 {
		return 0
	}
	return slices.IndexFunc(node.Queues, func(q switching.Queue) bool { return q.Class == cmp.Or(flow.Class, flow.Name) })
}

func checkHasQueue(flow *Flow, node *switching.Node) *fault {
	if classAt(node, flow) >= 0 {
		return nil
	}
	var classes []string
	class := cmp.Or(flow.Class, flow.Name)
	for _, q := range node.Queues {
		classes = append(classes, q.Class)
	}
	return faultf("class", "%q has no queue at node %q, which has %s: set the flow's class to one of those, or add { class = %q } to the node's queues",
		class, node.Name, text.List(classes, 8), class)
}
