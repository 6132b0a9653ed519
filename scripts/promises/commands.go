package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// commandLine builds the command and asks it for its commands and flags, as a user would.
func commandLine(tree string) ([]string, error) {
	folder, err := os.MkdirTemp("", "promises")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	program := filepath.Join(folder, "atmsim.exe") // Windows needs the suffix, and others allow it
	if _, err := output(tree, "go", "build", "-o", program, "./cmd/atmsim"); err != nil {
		return nil, err
	}
	return commandAPI(nil, func(args ...string) (string, error) { return output(folder, program, args...) })
}

var (
	commandList = regexp.MustCompile(`(?m)^Available Commands:\n((?:  .*\n)+)`)
	flagEntry   = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S+)?  `)
)

// commandAPI lists a command, its flags with the words that they offer, and its subcommands.
func commandAPI(words []string, atmsim func(args ...string) (string, error)) ([]string, error) {
	help, err := atmsim(append(words, "--help")...)
	if err != nil {
		return nil, err
	}
	command := strings.Join(append([]string{"atmsim"}, words...), " ")
	lines := []string{command}
	_, flags, _ := strings.Cut(help, "\nFlags:\n")
	for _, entry := range flagEntry.FindAllStringSubmatch(flags, -1) {
		short, long, value := entry[1], entry[2], ""
		var offered string
		if entry[3] != "" {
			value = " VALUE"
			if offered, err = atmsim(append(append([]string{"__complete"}, words...), long, "")...); err != nil {
				return nil, err
			}
		}
		if lines = append(lines, command+" "+long+value); short != "" {
			lines = append(lines, command+" "+short+value)
		}
		for word := range strings.Lines(offered) {
			if word[0] != ':' { // that line is for the shell
				lines = append(lines, command+" "+long+" "+strings.Fields(word)[0])
			}
		}
	}
	if list := commandList.FindStringSubmatch(help); list != nil {
		for entry := range strings.Lines(list[1]) {
			more, err := commandAPI(append(words, strings.Fields(entry)[0]), atmsim)
			if err != nil {
				return nil, err
			}
			lines = append(lines, more...)
		}
	}
	return lines, nil
}
