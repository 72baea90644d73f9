//go:build !(amd64 || arm64) || purego

package kernel

import "unsafe"

func detect() int { return portable }

func prefetch(unsafe.Pointer, int) {}

func prefetchRows([]*byte, int) {}

func nibbleKernels() []nibbleKernel { return nil }

// At the portable level nothing calls these.
var (
	dot, squaredDistance func(a, b *float32, n int) float32
	dots4                func(query *int8, rows *[4]*int8, n int, out *[4]int32)
)
