// Promises checks that the Go API, the commands and the flags of the last release still stand.
// Each is a line of a list, and the tree may add lines but must keep all of those. From the root:
//
//	go run ./scripts/promises .ci/released.txt
//	go run ./scripts/promises -list CHECKOUT > .ci/released.txt     at a release
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"os/exec"
	"slices"
	"strings"
)

func main() {
	log.SetFlags(0)
	switch args := os.Args[1:]; {
	case len(args) == 2 && args[0] == "-list":
		fmt.Println(strings.Join(promisesOf(args[1]), "\n"))
	case len(args) == 1:
		released, err := os.ReadFile(args[0])
		if err != nil {
			log.Fatal(err)
		}
		if lost := broken(string(released), promisesOf(".")); len(lost) > 0 {
			log.Fatalf("the release has these, and this tree does not:\n  %s", strings.Join(lost, "\n  "))
		}
	default:
		log.Fatal("usage: promises LIST, or promises -list CHECKOUT")
	}
}

func promisesOf(tree string) []string {
	api, err := exportedAPI(tree)
	if err != nil {
		log.Fatal(err)
	}
	commands, err := commandLine(tree)
	if err != nil {
		log.Fatal(err)
	}
	return slices.Concat(api, commands)
}

// broken returns the lines of the list, comments aside, that are not among those kept.
func broken(list string, kept []string) (lost []string) {
	for line := range strings.Lines(list) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' && !slices.Contains(kept, line) {
			lost = append(lost, line)
		}
	}
	return lost
}

// output runs a program in a folder.
func output(folder, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr = folder, &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return string(stdout), nil
}
