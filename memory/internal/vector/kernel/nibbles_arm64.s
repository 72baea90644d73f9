//go:build !purego

#include "textflag.h"
#include "opcodes_arm64.h"

// NIBBLES is the body of a kernel. It takes the query at R0 and its length in R1, R3 rows
// at R2, R5 rows ahead at R4, and the results at R6.
//
// STEP finds 32 low nibbles in V4 and V5, and 32 high ones in V6 and V7. Their parts of
// the query are in V16 to V19. It adds the products to V0 to V3.
#define NIBBLES(STEP) \
	CBZ    R3, done; \
	LSR    $1, R1; \
	VMOVI  $15, V20.B16; \
row: \
	MOVD.P 8(R2), R7; \
	MOVD   R7, R8; \
	SUBS   $1, R5; \
	BLT    start; \
	MOVD.P 8(R4), R8; \
start: \
	MOVD   R0, R9; \
	ADD    R1, R0, R10; \
	MOVD   R1, R11; \
	ZERO4; \
step: \
	PRFM   (R8), PLDL1KEEP; \
	ADD    $32, R8; \
	VLD1.P 32(R7), [V4.B16, V5.B16]; \
	VLD1.P 32(R9), [V16.B16, V17.B16]; \
	VLD1.P 32(R10), [V18.B16, V19.B16]; \
	VUSHR  $4, V4.B16, V6.B16; \
	VUSHR  $4, V5.B16, V7.B16; \
	VAND   V20.B16, V4.B16, V4.B16; \
	VAND   V20.B16, V5.B16, V5.B16; \
	STEP; \
	SUBS   $32, R11; \
	BGT    step; \
	PRFM   (R8), PLDL1KEEP; \
	VADD   V1.S4, V0.S4, V0.S4; \
	VADD   V3.S4, V2.S4, V2.S4; \
	VADD   V2.S4, V0.S4, V0.S4; \
	VADDV  V0.S4, V0; \
	VST1.P V0.S[0], 4(R6); \
	SUBS   $1, R3; \
	BGT    row; \
done: \
	RET

// Four products of a nibble and a byte cannot overflow 16 bits.
#define NEON \
	SMULL8H(16, 4, 21); \
	SMULL8H(17, 5, 22); \
	SMLAL28H(16, 4, 21); \
	SMLAL28H(17, 5, 22); \
	SMLAL8H(18, 6, 21); \
	SMLAL8H(19, 7, 22); \
	SMLAL28H(18, 6, 21); \
	SMLAL28H(19, 7, 22); \
	SADALP4S(21, 0); \
	SADALP4S(22, 1)

#define SDOT \
	SDOT4S(16, 4, 0); \
	SDOT4S(17, 5, 1); \
	SDOT4S(18, 6, 2); \
	SDOT4S(19, 7, 3)

// func nibbleDotsNEON(query []int8, rows, ahead []*byte, out []int32)
TEXT ·nibbleDotsNEON(SB), NOSPLIT, $0-96
	MOVD query_base+0(FP), R0
	MOVD query_len+8(FP), R1
	MOVD rows_base+24(FP), R2
	MOVD rows_len+32(FP), R3
	MOVD ahead_base+48(FP), R4
	MOVD ahead_len+56(FP), R5
	MOVD out_base+72(FP), R6
	NIBBLES(NEON)

// func nibbleDotsSDOT(query []int8, rows, ahead []*byte, out []int32)
TEXT ·nibbleDotsSDOT(SB), NOSPLIT, $0-96
	MOVD query_base+0(FP), R0
	MOVD query_len+8(FP), R1
	MOVD rows_base+24(FP), R2
	MOVD rows_len+32(FP), R3
	MOVD ahead_base+48(FP), R4
	MOVD ahead_len+56(FP), R5
	MOVD out_base+72(FP), R6
	NIBBLES(SDOT)

// func prefetchRows(rows []*byte, size int)
TEXT ·prefetchRows(SB), NOSPLIT, $0-32
	MOVD rows_base+0(FP), R0
	MOVD rows_len+8(FP), R1
	MOVD size+24(FP), R2
	CBZ  R1, done

row:
	MOVD.P 8(R0), R3
	ADD    R2, R3, R4
	AND    $-64, R3

line:
	PRFM (R3), PLDL1KEEP
	ADD  $64, R3
	CMP  R4, R3
	BLO  line
	SUBS $1, R1
	BGT  row

done:
	RET
