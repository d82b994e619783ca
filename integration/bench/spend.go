package bench

import (
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// Effort is what some work took: the time until it was over, and the CPU time of the program that did it.
type Effort struct {
	Wall float64 `json:"wall_seconds"`
	CPU  float64 `json:"cpu_seconds"`
}

// spend measures work that returns once the rig's server has done it.
func (r *rig) spend(work func() error) (Effort, error) {
	daemon, err := processesOf(r.pid)
	if err != nil {
		return Effort{}, err
	}
	cpu, began := daemon.cpu(), time.Now()
	err = work()
	return Effort{Wall: time.Since(began).Seconds(), CPU: daemon.cpu() - cpu}, err
}

// spendOnAverage repeats work for a while, since the kernel counts CPU time in hundredths of a second.
func (r *rig) spendOnAverage(work func() error) (Effort, error) {
	var rounds float64
	while := time.Duration(r.prefixes(1000)) * time.Millisecond
	total, err := r.spend(func() (err error) {
		for began := time.Now(); err == nil && time.Since(began) < while; rounds++ {
			err = work()
		}
		return err
	})
	return Effort{Wall: total.Wall / rounds, CPU: total.CPU / rounds}, err
}

// check runs "irscp check" on the rig's network file, and returns its standard output.
func (r *rig) check(args ...string) (Effort, []byte, error) {
	command := exec.CommandContext(r.ctx, r.Program, append([]string{"check", "-c", r.file(configFile)}, args...)...)
	var said lastWords
	command.Stderr = &said
	began := time.Now()
	output, err := command.Output()
	if err != nil {
		return Effort{}, nil, fmt.Errorf("irscp check %s: %w; it said %q", strings.Join(args, " "), err, said)
	}
	cpu := command.ProcessState.UserTime() + command.ProcessState.SystemTime()
	return Effort{Wall: time.Since(began).Seconds(), CPU: cpu.Seconds()}, output, nil
}

// serveAlone starts IRSCP with no router around it, and returns once it answers.
func (r *rig) serveAlone() (*server, error) {
	if err := r.start(IRSCP); err != nil {
		return nil, err
	}
	return r.api()
}
