package slurm

import (
	"fmt"
	"slices"
	"strings"
)

// Options are a user's own options for sbatch.
type Options []option

type option struct {
	// name is the long name, perhaps abbreviated. It is empty for a letter that atmsim has no view on.
	name  string
	words []string
}

// is allows for abbreviations, as sbatch does.
func (o option) is(names ...string) bool {
	return o.name != "" && slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, o.name) })
}

// sizesATask reports whether the option says what a task needs or waits for, as against where the
// study runs and who pays for it.
func (o option) sizesATask() bool {
	return o.is("time", "time-min", "exclusive", "mem", "mem-per-cpu", "mem-per-gpu", "tmp", "cpus-per-task", "cpus-per-gpu", "mincpus",
		"nodes", "ntasks", "ntasks-per-node", "gres", "gpus", "gpus-per-node", "gpus-per-task", "licenses", "dependency")
}

// refusal says why the option would undo a submission, if it would.
func (o option) refusal() string {
	switch {
	case o.is("array"):
		return "is set by atmsim: give --tasks and --throttle before the --"
	case o.is("wait"):
		return "is set by atmsim: give --wait before the --"
	case o.is("wrap"):
		return "is set by atmsim: leave it out"
	case o.is("test-only", "help", "usage", "version"):
		return "submits nothing: to see what would be submitted, give --dry-run before the --"
	}
	return ""
}

// ParseOptions reads words as sbatch would, and refuses the options that would undo a Job's own.
// It drops --quiet, under which sbatch would not say what it had queued.
func ParseOptions(words []string) (Options, error) {
	var options Options
	for len(words) > 0 {
		var next option
		switch word := words[0]; {
		case len(word) < 2 || word[0] != '-' || word == "--":
			return nil, fmt.Errorf("%q is not an option for sbatch", word)
		case word[1] == '-':
			next, words = longOption(words)
		default:
			next, words = shortOption(words)
		}
		if why := next.refusal(); why != "" {
			return nil, fmt.Errorf("sbatch's %s %s", next.words[0], why)
		}
		if !next.is("quiet") {
			options = append(options, next)
		}
	}
	return options, nil
}

// ParseMergeOptions does the same for those of the merge job alone. An option and its value may
// share an entry.
func ParseMergeOptions(entries []string) (Options, error) {
	var words []string
	for _, entry := range entries {
		if name, value, spaced := strings.Cut(entry, " "); spaced && !strings.Contains(name, "=") {
			words = append(words, name, value)
		} else {
			words = append(words, entry)
		}
	}
	options, err := ParseOptions(words)
	if at := slices.IndexFunc(options, func(o option) bool { return o.is("dependency") }); at >= 0 {
		return nil, fmt.Errorf("sbatch's %s is set by atmsim: the merge follows the tasks", options[at].words[0])
	}
	return options, err
}

// longOption takes the next word for a value unless it is an option, since a site's plugins may
// add options that no table could list.
func longOption(words []string) (option, []string) {
	name, _, hasValue := strings.Cut(words[0][2:], "=")
	o, length := option{name: name}, 1
	if !hasValue && len(words) > 1 && !strings.HasPrefix(words[1], "-") && !o.is("exclusive", "hold", "quiet", "requeue", "no-requeue", "verbose") {
		length = 2
	}
	o.words = words[:length]
	return o, words[length:]
}

// shortOption takes one letter off a word such as -HQt30.
func shortOption(words []string) (option, []string) {
	const withoutValue = "hHOQsvVW"
	letter, rest, length := words[0][1:2], words[0][2:], 1
	o := option{name: map[string]string{
		"a": "array", "c": "cpus-per-task", "d": "dependency", "G": "gpus", "h": "help", "L": "licenses",
		"n": "ntasks", "N": "nodes", "Q": "quiet", "t": "time", "V": "version", "W": "wait",
	}[letter]}
	switch flag := strings.Contains(withoutValue, letter); {
	case flag && rest != "":
		o.words = []string{"-" + letter}
		return o, slices.Concat([]string{"-" + rest}, words[1:])
	case !flag && letter != "k" && rest == "" && len(words) > 1: // the value of -k is optional
		length = 2
	}
	o.words = words[:length]
	return o, words[length:]
}

func (options Options) words() (words []string) {
	for _, o := range options {
		words = append(words, o.words...)
	}
	return words
}
