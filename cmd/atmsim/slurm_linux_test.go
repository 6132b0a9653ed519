package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// cluster is a private Slurm of two nodes on loopback.
type cluster struct {
	t   *testing.T
	dir string
	env []string
}

func startCluster(t *testing.T) *cluster {
	absent := t.Skipf
	if os.Getenv("ATMSIM_REQUIRE_ALL") == "1" {
		absent = t.Fatalf
	}
	if _, err := exec.LookPath("sbatch"); err != nil || testing.Short() {
		absent("this needs Slurm (slurmctld, slurmd, slurm-client and munge), and no -short")
	}
	// Not under t.TempDir: munge wants a short path to its socket, which all may follow.
	c := &cluster{t: t, dir: filepath.Join(os.TempDir(), fmt.Sprintf("atmsim-slurm-%d", os.Getpid()))}
	c.env = append(os.Environ(), "SLURM_LOCAL_DIR="+c.dir, "SLURM_CONF="+c.dir+"/slurm.conf", fmt.Sprint("SLURM_LOCAL_PORT=", freePorts()))
	const script = "../../scripts/slurm-local.sh"
	t.Cleanup(func() {
		c.do(script, "stop")
		_ = os.RemoveAll(c.dir)
	})
	if output, err := c.command(script, "start").CombinedOutput(); err != nil {
		absent("no private Slurm could be started: %v: %s", err, output)
	}
	return c
}

// freePorts returns the first of three that are free on loopback, below those that are handed out.
func freePorts() int {
	port := 20_000 + os.Getpid()%3000*3
	for free := 0; free < 3 && port < 32_000; {
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port+free)); err == nil {
			listener.Close()
			free++
		} else {
			port, free = port+3, 0
		}
	}
	return port
}

func (c *cluster) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Env = c.env
	return cmd
}

// do runs a program that must succeed, and returns its stdout and its stderr.
func (c *cluster) do(name string, args ...string) (stdout, stderr string) {
	c.t.Helper()
	var out, errOut strings.Builder
	cmd := c.command(name, args...)
	cmd.Stdout, cmd.Stderr = &out, &errOut
	if err := cmd.Run(); err != nil {
		c.t.Fatalf("%s %q: %v: %s", name, args, err, &errOut)
	}
	return out.String(), errOut.String()
}

func (c *cluster) awaitQueue(jobs ...string) {
	eventually(c.t, fmt.Sprint("a queue of ", jobs), func() bool {
		queue, _ := c.do("squeue", "--noheader", "--format=%i", "--sort=i")
		return slices.Equal(strings.Fields(queue), jobs)
	})
}

func TestSlurmSweepSurvivesAKilledTask(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	dir := filepath.Join(t.TempDir(), `it's "100%j" of $HOME`)
	asked := []string{"mux", "--slots", "5000", "--set", "buffer=4,8,16"}
	want := pointsIn(t, mustRun(t, slices.Concat([]string{"run", "--format", "json"}, asked)...))

	// Neither may reach the jobs. With the first, the merge would be an array too.
	c.env = append(c.env, "SBATCH_ARRAY_INX=7-9", "SLURM_CPUS_PER_TASK=1")

	// Each task takes a whole node. The second stalls halfway on its own, and is killed there.
	ids, _ := c.do("atmsim", slices.Concat([]string{"submit"}, asked, []string{"--dir", dir, "--tasks", "3", "--workers", "2", "--throttle", "2", "--", "--hold", "--quiet", "--time=30"})...)
	array, merge, _ := strings.Cut(strings.TrimSpace(ids), " ")
	if jobs, _ := c.do("squeue", "--noheader", "--format=%i %C %l", "--sort=i"); jobs != array+"_[1-3%2] 2 30:00\n"+merge+" 1 UNLIMITED\n" {
		t.Errorf("the queue holds:\n%s", jobs)
	}
	awaitReader := stall(t, dir, "point-2/10.tally")
	c.do("scontrol", "release", array+","+merge)
	awaitReader()
	c.awaitQueue(array+"_2", merge)
	c.do("scancel", "--batch", "--signal=KILL", array+"_2")
	c.awaitQueue()
	if log := readText(t, filepath.Join(dir, "slurm", merge+"-merge.log")); !strings.Contains(log, "point 2 (buffer = 8) lacks 1 replication of 20: 10") {
		t.Fatalf("the first merge said: %s", log)
	}
	if jobs := readText(t, c.dir+"/jobs.txt"); !strings.Contains(jobs, "NodeList=n1") || !strings.Contains(jobs, "NodeList=n2") {
		t.Errorf("the jobs did not use both nodes:\n%s", jobs)
	}

	_, said := c.do("atmsim", "submit", "--dir", dir, "--tasks", "3")
	if c.awaitQueue(); !strings.Contains(said, ": 1 task for 1 replication\n") {
		t.Errorf("the second submission said: %s", said)
	}
	result := readText(t, filepath.Join(dir, "result.json"))
	if pointsIn(t, []byte(result)) != want {
		t.Error("the points differ from those of a local run")
	}
	if !strings.Contains(result, `"workers": 1,`) {
		t.Error("the merge job did not keep to the one CPU that it was granted")
	}

	// The script of a dry run, submitted as its comment says, to a folder that does not exist yet.
	work := t.TempDir()
	script, _ := c.do("atmsim", slices.Concat([]string{"submit"}, asked, []string{"--dir", filepath.Join(work, "dry"), "--tasks", "1", "--dry-run"})...)
	commands := regexp.MustCompile(`(?m)^#   (.*)$`).FindAllStringSubmatch(script, -1)
	c.do("sh", "-ec", fmt.Sprintf(`cd "$1"; array=$(printf %%s "$2" | %s); %s`, commands[0][1], strings.Replace(commands[1][1], ":ARRAY", ":$array", 1)), "sh", work, script)
	if c.awaitQueue(); pointsIn(t, []byte(readText(t, filepath.Join(work, "dry", "result.json")))) != want {
		t.Error("after a dry run's script, the points differ from those of a local run")
	}

	if os.Getenv("ATMSIM_REQUIRE_ALL") == "1" { // sbatch --wait looks only after 2, 10 and 42 seconds
		more := []string{"--replications", "30", "--format", "json"}
		waited, _ := c.do("atmsim", slices.Concat([]string{"submit", "--dir", dir, "--wait"}, more)...)
		if pointsIn(t, []byte(waited)) != pointsIn(t, mustRun(t, slices.Concat([]string{"run"}, asked, more)...)) {
			t.Error("after --wait, the points differ from those of a local run")
		}
	}
}
