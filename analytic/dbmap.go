package analytic

import "github.com/atmsim/atmsim/analytic/internal/dbmap"

func dbmapMethods() map[string]method {
	return map[string]method{
		dbmap.TwoState:   eachFirstNode(dbmap.SolveTwoState),
		dbmap.MMBPOutput: dbmap.SolveNetwork,
	}
}
