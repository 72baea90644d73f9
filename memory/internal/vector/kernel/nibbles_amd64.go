//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// nibbleKernels returns the kernels that this CPU can run, fastest first.
func nibbleKernels() []nibbleKernel {
	if !HasSIMD() {
		return nil
	}
	var found []nibbleKernel
	if cpu.X86.HasAVXVNNI {
		found = append(found, nibbleKernel{"AVX-VNNI", nibbleDotsAVXVNNI})
	}
	if HasDotProduct() && cpu.X86.HasAVX512VL {
		found = append(found, nibbleKernel{"AVX-512 VNNI", nibbleDotsAVX512VNNI})
	}
	return append(found, nibbleKernel{"AVX2", nibbleDotsAVX2})
}

func nibbleDotsAVX2(query []int8, rows, ahead []*byte, out []int32)

func nibbleDotsAVXVNNI(query []int8, rows, ahead []*byte, out []int32)

func nibbleDotsAVX512VNNI(query []int8, rows, ahead []*byte, out []int32)
