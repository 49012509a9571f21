//go:build linux

package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// cpuTime reads a process's CPU clock, which sums its threads' user and system time.
func cpuTime(pid int) time.Duration {
	const schedulerClock = 2 // the encoding of clock_getcpuclockid(3)
	var now unix.Timespec
	check(unix.ClockGettime(int32(^pid<<3|schedulerClock), &now))
	return time.Duration(now.Nano())
}

func procField(path, name string) string {
	for line := range strings.Lines(string(must(os.ReadFile(path)))) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return value
		}
	}
	return ""
}

// A process is a child that runs until its section ends.
type process struct {
	*exec.Cmd
	input  io.Writer
	output *bufio.Reader
}

func (w *workshop) start(command *exec.Cmd) *process {
	p := &process{Cmd: command, input: must(command.StdinPipe()), output: bufio.NewReader(must(command.StdoutPipe()))}
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(command.Start())
	w.running = append(w.running, p)
	return p
}

func (p *process) stop() {
	_ = p.Process.Kill() // it may have been stopped before
	_ = p.Wait()
}

func (p *process) line() string { return strings.TrimSpace(must(p.output.ReadString('\n'))) }

// megabytes reads a figure such as VmRSS, the resident memory, or VmHWM, its peak.
func (p *process) megabytes(field string) float64 {
	kibibytes := strings.Fields(procField(fmt.Sprintf("/proc/%d/status", p.Process.Pid), field))[0]
	return must(strconv.ParseFloat(kibibytes, 64)) * 1024 / 1e6
}

// worker measures a process that reads a count, does that many operations, and prints a line.
func (p *process) worker(name string) contender {
	batch := func(n int) {
		must(fmt.Fprintln(p.input, n))
		p.line()
	}
	batch(1) // leaves its start out of the first sample
	return contender{name: name, sample: func() time.Duration { return perOperation(p.Process.Pid, batch) }}
}

// wholeProcess measures a command from its start to its exit.
func (w *workshop) wholeProcess(name, program string, args ...string) contender {
	return contender{name: name, sample: func() time.Duration {
		const runs = 3
		var spent time.Duration
		for range runs {
			command := w.command(program, args...)
			if output, err := command.CombinedOutput(); err != nil {
				panic(fmt.Sprintf("%s: %v\n%s", command, err, output))
			}
			spent += command.ProcessState.UserTime() + command.ProcessState.SystemTime()
		}
		return spent / runs
	}}
}

// peakMegabytes runs a command from a small parent, since Linux counts the memory that
// a child shared before exec towards its peak.
func (w *workshop) peakMegabytes(program string, args ...string) float64 {
	return must(strconv.ParseFloat(w.start(w.role("peak", append([]string{program}, args...)...)).line(), 64))
}
