package harness

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"golang.org/x/sys/cpu"
)

// Processor describes the machine's processor, for the heading of a report.
func Processor() string {
	name := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	for line := range strings.Lines(string(info)) {
		key, value, _ := strings.Cut(line, ":")
		if strings.TrimSpace(key) == "model name" {
			name = strings.TrimSpace(value)
		}
	}
	switch {
	case cpu.X86.HasAVX512:
		name += " with AVX-512"
	case cpu.X86.HasAVX2:
		name += " with AVX2 and no AVX-512"
	}
	return fmt.Sprintf("%d cores of %s", runtime.NumCPU(), name)
}
