//go:build !purego

package kernel

// nibbleKernels returns the kernels that this CPU can run, fastest first.
func nibbleKernels() []nibbleKernel {
	var found []nibbleKernel
	if HasDotProduct() {
		found = append(found, nibbleKernel{"NEON with dot product", nibbleDotsSDOT})
	}
	return append(found, nibbleKernel{"NEON", nibbleDotsNEON})
}

func nibbleDotsNEON(query []int8, rows, ahead []*byte, out []int32)

func nibbleDotsSDOT(query []int8, rows, ahead []*byte, out []int32)
