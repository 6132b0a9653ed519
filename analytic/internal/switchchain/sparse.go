package switchchain

// lanes holds one state's probability in four phases. The phases share the sparse matrices, so
// one pass over a matrix serves four of them.
type lanes struct{ a, b, c, d float64 }

const laneCount = 4

func (l *lanes) at(lane int) *float64 { return [...]*float64{&l.a, &l.b, &l.c, &l.d}[lane] }

func (l lanes) times(m lanes) lanes { return lanes{l.a * m.a, l.b * m.b, l.c * m.c, l.d * m.d} }

func (l lanes) plus(scale float64, m lanes) lanes {
	return lanes{l.a + scale*m.a, l.b + scale*m.b, l.c + scale*m.c, l.d + scale*m.d}
}

func addLanes(sum []lanes, scale float64, values []lanes) {
	if scale == 0 {
		return
	}
	for i, v := range values[:len(sum)] {
		sum[i] = sum[i].plus(scale, v)
	}
}

// sparse is a matrix that acts on row vectors, stored by column.
type sparse struct {
	ends    []int32 // column j has the entries before ends[j]
	entries []entry
}

type entry struct {
	from, to int32
	weight   float64
}

// entries collects those of a sparse matrix.
type entries []entry

func (e *entries) add(from, to int, weight float64) {
	if weight > 0 {
		*e = append(*e, entry{int32(from), int32(to), weight})
	}
}

func (e entries) matrix(columns int) sparse {
	m := sparse{make([]int32, columns+1), make([]entry, len(e))}
	for _, one := range e {
		m.ends[one.to+1]++
	}
	for j := range columns {
		m.ends[j+1] += m.ends[j]
	}
	for _, one := range e {
		m.entries[m.ends[one.to]] = one
		m.ends[one.to]++
	}
	m.ends = m.ends[:columns]
	return m
}

func (m sparse) columns() int { return len(m.ends) }

// addProduct adds scale × v × m to sum.
func (m sparse) addProduct(sum []lanes, scale float64, v []lanes) {
	start := int32(0)
	sum = sum[:len(m.ends)]
	for j, end := range m.ends {
		var column lanes
		for _, e := range m.entries[start:end] {
			column = column.plus(e.weight, v[e.from])
		}
		sum[j], start = sum[j].plus(scale, column), end
	}
}

func (m sparse) product(v []lanes) []lanes {
	sum := make([]lanes, m.columns())
	m.addProduct(sum, 1, v)
	return sum
}
