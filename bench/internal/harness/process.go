package harness

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// ResidentMemory is a process's resident memory in bytes: now (VmRSS) and at its highest (VmHWM).
type ResidentMemory struct{ Now, Peak float64 }

func (f ResidentMemory) String() string {
	return fmt.Sprintf("%.0f (peak %.0f)", f.Now/1e6, f.Peak/1e6)
}

// ReadMemory reads a process's resident memory.
func ReadMemory(process *os.Process) (f ResidentMemory, err error) {
	status, err := procFile(process, "status")
	if err != nil {
		return f, err
	}
	for name, size := range map[string]*float64{"VmRSS:": &f.Now, "VmHWM:": &f.Peak} {
		_, rest, _ := strings.Cut(string(status), name)
		if _, err := fmt.Sscan(rest, size); err != nil {
			return f, err
		}
		*size *= 1024
	}
	return f, nil
}

// ProportionalMemory returns a process's proportional set size (PSS) in bytes. A page that several processes share counts in equal parts.
func ProportionalMemory(process *os.Process) (size float64, err error) {
	rollup, err := procFile(process, "smaps_rollup")
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(rollup), "\nPss:")
	_, err = fmt.Sscan(rest, &size)
	return size * 1024, err
}

// RunForPeak runs a command, and returns its time and its peak resident memory as of its last hundredth of a second.
func RunForPeak(command *exec.Cmd) (took time.Duration, peak float64, err error) {
	began := time.Now()
	if err := command.Start(); err != nil {
		return 0, 0, err
	}
	done := make(chan error)
	go func() { done <- command.Wait() }()
	for {
		select {
		case err := <-done:
			return time.Since(began), peak, err
		case <-time.After(10 * time.Millisecond):
			memory, _ := ReadMemory(command.Process) // it may just have ended
			peak = max(peak, memory.Peak)
		}
	}
}

// CPUDuring runs work, and returns the processor time that a process used meanwhile.
func CPUDuring(process *os.Process, work func() error) (time.Duration, error) {
	before, err := cpuTime(process)
	if err != nil {
		return 0, err
	}
	if err := work(); err != nil {
		return 0, err
	}
	after, err := cpuTime(process)
	return after - before, err
}

// cpuTime is the processor time that a process has used, in steps of 10 ms.
func cpuTime(process *os.Process) (time.Duration, error) {
	stat, err := procFile(process, "stat")
	if err != nil {
		return 0, err
	}
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) < 13 {
		return 0, errors.New("a process's stat file is too short")
	}
	user, err := strconv.Atoi(fields[11])
	if err != nil {
		return 0, err
	}
	system, err := strconv.Atoi(fields[12])
	return time.Duration(user+system) * 10 * time.Millisecond, err
}

func procFile(process *os.Process, name string) ([]byte, error) {
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", process.Pid, name))
	if err != nil {
		return nil, fmt.Errorf("this benchmark needs Linux's /proc: %w", err)
	}
	return data, nil
}
