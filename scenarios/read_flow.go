package scenarios

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	"github.com/atmsim/atmsim/sources"
)

// readFlows leaves out the flows with no copies. If that is all of them, they stay and send
// nothing, so that a sweep may start from no traffic.
func (r *reader) readFlows(all []*table) (flows []Flow, tables []*table) {
	var silent []Flow
	var silentTables []*table
	for i, t := range all {
		if r.err != nil {
			return nil, nil
		} else if flow, present := t.readFlow(t.readName("flow"), i); present {
			flows, tables = append(flows, flow), append(tables, t)
		} else {
			flow.Source = silenced(flow.Source)
			silent, silentTables = append(silent, flow), append(silentTables, t)
		}
	}
	if len(flows) == 0 {
		return silent, silentTables
	}
	r.placeTraces(flows, tables)
	return flows, tables
}

// silenced returns a source that sends nothing, but has the rows of this one.
func silenced(source sources.Source) sources.Source {
	if packets, ok := source.(sources.Packets); ok {
		return sources.Packets{Events: sources.Bernoulli{}, Size: packets.Size}
	}
	return sources.Bernoulli{}
}

// readFlow also reports whether the flow has any copies at this point of the sweep.
func (t *table) readFlow(name string, index int) (flow Flow, present bool) {
	defer t.close()
	fewest := int64(1)
	if count := t.get("count"); count != nil && count.Kind == tomldoc.Text {
		fewest = 0
	}
	flow = Flow{
		Name:        name,
		Source:      t.readSource(),
		Count:       int(t.whole("count", quantity.Plain, fewest, maxCount)),
		Priority:    cmp.Or(int(t.whole("priority", quantity.Plain, 1, maxPriority)), index+1),
		Class:       t.named("class"),
		CLP:         t.readCLP(),
		PortWeights: t.row(t.get("port_weights"), "port_weights", quantity.Plain),
		Together:    t.flag("together"),
		Shape:       t.readContract("shape"),
		Police:      t.readContract("police"),
	}
	switch t.either(`give either a path, such as ["a", "b"], or routes`, []string{"path"}, []string{"routes"}) {
	case 0:
		flow.Routes = []Route{{Path: t.readPath()}}
	case 1:
		flow.Routes = t.readRoutes()
	}
	return flow, flow.Count > 0 || !t.has("count")
}

// readCLP takes the bit as a number, so that it can be swept, or as true or false.
func (t *table) readCLP() bool {
	if v := t.get("clp"); v != nil && v.Kind == tomldoc.Bool {
		return v.Bool
	}
	return t.whole("clp", quantity.Plain, 0, 1) == 1
}

func (t *table) readRoutes() (routes []Route) {
	t.standsFor("routes", "path")
	tables := t.subs("routes", `[{ path = ["a"], weight = 2 }, { path = ["b"], weight = 1 }]`, maxRoutes,
		func(i int) string { return fmt.Sprintf("%s: routes: route %d", t.label, i+1) })
	weighted := slices.ContainsFunc(tables, func(sub *table) bool { return sub.has("weight") })
	for _, sub := range tables {
		route := Route{Path: sub.readPath(), Weight: 1}
		if sub.has("weight") || weighted {
			route.Weight = sub.number("weight", quantity.Plain)
		}
		sub.close()
		routes = append(routes, route)
	}
	if len(routes) > 0 && !slices.ContainsFunc(routes, func(r Route) bool { return r.Weight != 0 }) {
		t.fail("routes", "every weight is 0: make at least one greater")
	}
	return routes
}

func (t *table) readPath() (path []Hop) {
	for _, item := range items(t.need("path")) {
		t.is(item, tomldoc.Text, "path", `the names of nodes in quotes, such as ["mux", "sw:3"]`)
		hops, err := t.budget.Hops(item.Text, t.params, t.namesNode)
		if err != nil {
			t.failAt(item, "path", err)
			return nil
		}
		for _, hop := range hops {
			node, port, hasPort := cutPort(hop)
			if hasPort && port < 1 {
				t.failAt(item, "path", fmt.Errorf("the port of %q is out of range: ports are counted from 1", hop))
			}
			path = append(path, Hop{node, port})
		}
	}
	return path
}

func (r *reader) namesNode(hop string) bool {
	node, _, _ := cutPort(hop)
	return r.nodeNames[node]
}
