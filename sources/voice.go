package sources

import "cmp"

// Voice is a talker: an IBP that sends Rate cells per slot during talkspurts, which last On
// slots on average, between silences of Off slots.
type Voice struct{ Rate, On, Off float64 }

func (v Voice) ibp() IBP { return IBP{StayOn: 1 - 1/v.On, StayOff: 1 - 1/v.Off, Emit: v.Rate} }

// Describe implements Source.
func (v Voice) Describe() (Traits, error) {
	if !(v.Rate >= 0 && v.Rate <= 1) {
		return Traits{}, badParam("rate", "%g cells per slot is out of range: a talker sends from 0 to 1, the link's rate", v.Rate)
	}
	if err := cmp.Or(checkSojourn("on", v.On), checkSojourn("off", v.Off)); err != nil {
		return Traits{}, err
	}
	return v.ibp().describe(1)
}

// Start implements Source.
func (v Voice) Start(copies int, stream *Stream) Generator { return v.ibp().Start(copies, stream) }

func checkSojourn(key string, slots float64) error {
	if slots >= 1 && slots <= 1e12 {
		return nil
	}
	return badParam(key, "%g slots is out of range: give a time from 1 to 1e12 slots", slots)
}
