package text

import "testing"

func TestNearest(t *testing.T) {
	known := []string{"p", "load", "buffer", "stay_on", "stay_off", "replications", "name", "path", "frame_rate"}
	for word, want := range map[string]string{
		"laod": "load", "BUFER": "buffer", "buffer_size": "buffer", "stayoff": "stay_off", "stay-on": "stay_on", "reps": "replications", "q": "", "colour": "", "": "",
		"rate": "frame_rate", "batch": "", "oad": "load", "pahts": "path",
	} {
		if got := Nearest(word, known); got != want {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
