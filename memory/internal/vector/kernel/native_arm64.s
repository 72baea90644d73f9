//go:build !purego

#include "textflag.h"
#include "opcodes_arm64.h"

// FLOATS runs STEP over the R2 floats at R0 and R1, and leaves the sum in F0.
// The two pairs of sums take turns, to hide the latency of FMLA.
#define FLOATS(STEP) \
	ZERO4; \
loop: \
	STEP(V0, V1); \
	SUBS $8, R2; \
	BEQ  done; \
	STEP(V2, V3); \
	SUBS $8, R2; \
	BNE  loop; \
done: \
	FADD4S(1, 0, 0); \
	FADD4S(3, 2, 2); \
	FADD4S(2, 0, 0); \
	FADDP4S(0, 0, 0); \
	FADDP4S(0, 0, 0)

#define LOAD8 \
	VLD1.P 32(R0), [V4.S4, V5.S4]; \
	VLD1.P 32(R1), [V6.S4, V7.S4]

#define PRODUCT(low, high) \
	LOAD8; \
	VFMLA V4.S4, V6.S4, low.S4; \
	VFMLA V5.S4, V7.S4, high.S4

#define DIFFERENCE(low, high) \
	LOAD8; \
	FSUB4S(6, 4, 4); \
	FSUB4S(7, 5, 5); \
	VFMLA V4.S4, V4.S4, low.S4; \
	VFMLA V5.S4, V5.S4, high.S4

// CODES runs STEP over the R2 bytes at R0 and at each of the four pointers at
// R1, and writes the totals at R3.
#define CODES(STEP) \
	LDP (R1), (R4, R5); \
	LDP 16(R1), (R6, R7); \
	ZERO4; \
loop: \
	VLD1.P 16(R0), [V4.B16]; \
	STEP(R4, 0); \
	STEP(R5, 1); \
	STEP(R6, 2); \
	STEP(R7, 3); \
	SUBS  $16, R2; \
	BGT   loop; \
	VADDP V1.S4, V0.S4, V0.S4; \
	VADDP V3.S4, V2.S4, V2.S4; \
	VADDP V2.S4, V0.S4, V0.S4; \
	VST1  [V0.S4], (R3)

#define WIDENED(row, sum) \
	VLD1.P 16(row), [V5.B16]; \
	SMULL8H(4, 5, 6); \
	SMULL28H(4, 5, 7); \
	SADALP4S(6, sum); \
	SADALP4S(7, sum)

#define FUSED(row, sum) \
	VLD1.P 16(row), [V5.B16]; \
	SDOT4S(4, 5, sum)

// func dot(a, b *float32, n int) float32
TEXT ·dot(SB), NOSPLIT, $0-28
	MOVD  a+0(FP), R0
	MOVD  b+8(FP), R1
	MOVD  n+16(FP), R2
	FLOATS(PRODUCT)
	FMOVS F0, ret+24(FP)
	RET

// func squaredDistance(a, b *float32, n int) float32
TEXT ·squaredDistance(SB), NOSPLIT, $0-28
	MOVD  a+0(FP), R0
	MOVD  b+8(FP), R1
	MOVD  n+16(FP), R2
	FLOATS(DIFFERENCE)
	FMOVS F0, ret+24(FP)
	RET

// func dots4Widened(query *int8, rows *[4]*int8, n int, out *[4]int32)
TEXT ·dots4Widened(SB), NOSPLIT, $0-32
	MOVD query+0(FP), R0
	MOVD rows+8(FP), R1
	MOVD n+16(FP), R2
	MOVD out+24(FP), R3
	CODES(WIDENED)
	RET

// func dots4Fused(query *int8, rows *[4]*int8, n int, out *[4]int32)
TEXT ·dots4Fused(SB), NOSPLIT, $0-32
	MOVD query+0(FP), R0
	MOVD rows+8(FP), R1
	MOVD n+16(FP), R2
	MOVD out+24(FP), R3
	CODES(FUSED)
	RET

// func prefetch(start unsafe.Pointer, size int)
TEXT ·prefetch(SB), NOSPLIT, $0-16
	MOVD start+0(FP), R0
	MOVD size+8(FP), R1
	ADD  R0, R1
	AND  $-64, R0

loop:
	PRFM (R0), PLDL1KEEP
	ADD  $64, R0
	CMP  R1, R0
	BLO  loop
	RET
