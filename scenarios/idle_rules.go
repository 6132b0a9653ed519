package scenarios

import (
	"cmp"
	"slices"

	switching "github.com/atmsim/atmsim/switch"
)

// warnOfIdleRules names the keys that nothing in a valid model brings into play, since their writer
// will take the results for their effect.
func (r *reader) warnOfIdleRules(m Model, top *table, nodes, flows []*table) {
	type visitors struct{ any, packets, marked bool }
	at, anyPackets := make(map[string]*visitors), false
	for _, node := range m.Nodes {
		at[node.Name] = new(visitors)
	}
	// Whoever sets an admission rule knows what a flow's priority is for.
	admits := slices.ContainsFunc(nodes, func(t *table) bool { return t.has("admission") })
	for i, flow := range m.Flows {
		one, _ := r.loads.of(flow.Source)
		marks := flow.mayBeMarked() || flows[i].has("clp") // a sweep may turn that off
		for _, route := range flow.Routes {
			for _, hop := range route.Path {
				v := at[hop.Node]
				v.any, v.packets, v.marked = true, v.packets || one.packets, v.marked || marks
			}
		}
		if anyPackets = anyPackets || one.packets; flows[i].has("priority") && !admits {
			flows[i].warn("priority", `has no effect, since it only orders admission where a node has admission = "priority": `+
				`to be sent first, give the node queues = [{ class = %q, priority = 1 }, …]`, cmp.Or(flow.Class, flow.Name))
		}
	}
	const noPackets = "has no effect, since %s packets: give a flow packet = { bytes = 1500 } or { size = 8 }, which a batch is not"
	if m.WholePackets && !anyPackets {
		top.warn("forwarding", noPackets, "no flow has")
	}
	for i, node := range m.Nodes {
		v, t := at[node.Name], nodes[i]
		if !v.any {
			continue
		}
		if node.Discard != switching.EachCell && !v.packets {
			t.warn("discard", noPackets, "the node meets no")
		}
		if key := keyForMarks(node); key != "" && !v.marked {
			t.warn(key, `has no effect, since no cell here is marked: give a flow clp = 1, or a police with action = "tag"`)
		}
	}
}

// keyForMarks returns a key of the node that acts only on marked cells, or "".
func keyForMarks(node switching.Node) string {
	switch {
	case node.PushOut == switching.PushOutMarked:
		return "push_out"
	case node.CLPLimit > 0 || slices.ContainsFunc(node.Queues, func(q switching.Queue) bool { return q.CLPLimit > 0 }):
		return "clp_limit"
	}
	return ""
}
