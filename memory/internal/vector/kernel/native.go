//go:build (amd64 || arm64) && !purego

package kernel

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/cpu"
)

func detect() int {
	x86 := &cpu.X86
	switch {
	case cpu.ARM64.HasASIMDDP:
		return dotProduct
	case runtime.GOARCH == "arm64":
		return simd
	case !x86.HasAVX2 || !x86.HasFMA:
		return portable
	case x86.HasAVX512BW && x86.HasAVX512VNNI && x86.HasBMI2:
		return dotProduct
	default:
		return simd
	}
}

func dots4(query *int8, rows *[4]*int8, n int, out *[4]int32) {
	if level == dotProduct {
		dots4Fused(query, rows, n, out)
	} else {
		dots4Widened(query, rows, n, out)
	}
}

//go:noescape
func dot(a, b *float32, n int) float32

//go:noescape
func squaredDistance(a, b *float32, n int) float32

//go:noescape
func dots4Widened(query *int8, rows *[4]*int8, n int, out *[4]int32)

//go:noescape
func dots4Fused(query *int8, rows *[4]*int8, n int, out *[4]int32)

//go:noescape
func prefetch(start unsafe.Pointer, size int)

//go:noescape
func prefetchRows(rows []*byte, size int)
