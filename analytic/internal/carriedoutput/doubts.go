package carriedoutput

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// doubt is a case in which the approximation is not to be trusted.
type doubt int

const (
	rejoined doubt = iota
	periodic
	rareLoss
	coarse
	turns
	switched
	scattered
	hurried
)

var doubtTexts = [...]string{
	rejoined:  "traffic that parted upstream meets again, and " + Method + " takes it for independent; delay and loss may be off by a factor of two or more",
	periodic:  Method + " takes periodic traffic for less regular than it is, and may overstate delay and loss",
	rareLoss:  "the loss is below 1e-6, where " + Method + " gives its order of magnitude at best",
	coarse:    "the size budget left " + Method + " few phases, so its error may be well above 10%",
	turns:     Method + " takes round-robin admission for random, which changes how the flows share delay and loss",
	switched:  "the links into a switch are modelled coarsely and as independent, so its values are rough",
	scattered: "cells that draw their port at the switch before are taken to leave it as they came, so delay and loss may be off by a factor of two or more",
	hurried:   "the exact chain is past the size budget of atmsim run, but within that of atmsim solve",
}

const (
	// periodicShare is the part of a node's load from CBR sources past which their regularity matters.
	periodicShare = 0.2
	leastLoss     = 1e-6
)

func (s *solver) doubt(kind doubt, node *problem.Node, holds bool) {
	if holds {
		s.doubts[kind] = append(s.doubts[kind], node.Name)
	}
}

func (s *solver) warn() {
	for kind, nodes := range s.doubts {
		if len(nodes) > 0 {
			s.answer.Warn("%s: %s", problem.NameNodes(nodes), doubtTexts[kind])
		}
	}
}

// traceOrigins finds the flows that shape the node's traffic, and doubts it if one shapes two inputs.
func (s *solver) traceOrigins(node *problem.Node) {
	origins, shared := make(map[*problem.Flow]bool), false
	for _, legs := range entries(node) {
		origins[legs[0].Flow] = true
	}
	for _, feeder := range node.Feeders {
		for flow := range s.origins[feeder] {
			shared, origins[flow] = shared || origins[flow], true
		}
	}
	s.origins[node] = origins
	s.doubt(rejoined, node, shared)
	s.doubt(scattered, node, slices.ContainsFunc(node.Legs, func(leg *problem.Leg) bool {
		return leg.Prev != nil && leg.Prev.Node.IsSwitch() && onePort(leg.Prev) < 0
	}))
}

func (s *solver) doubtMux(node *problem.Node, solved served) {
	var clocked float64
	for f, flow := range node.Flows {
		if _, ok := flow.Source.(sources.CBR); ok {
			clocked += solved.Flows[f].Load
		}
	}
	s.doubt(periodic, node, clocked > periodicShare*solved.Total.Load)
	s.doubt(rareLoss, node, solved.Total.Loss > 0 && solved.Total.Loss < leastLoss)
	s.doubt(coarse, node, solved.coarse)
	slotted := slices.ContainsFunc(node.Legs, func(leg *problem.Leg) bool { return leg.Prev != nil || !leg.Flow.Traits.Continuous })
	s.doubt(turns, node, node.Admission == switching.RoundRobin && len(node.Flows) > 1 && slotted)
}
