//go:build !purego

#include "textflag.h"

// NIBBLES is the body of a kernel. It takes the query at SI and its length in CX, BX rows
// at DI, R11 rows ahead at R10, and the results at DX.
//
// SI, R8, R9 and R12 then point to the ends of the query's halves, the row and the row ahead,
// and AX counts up to zero. STEP finds 32 low nibbles in Y1 and 32 high ones in Y2. It adds
// their products with the query to Y0 and Y3. Y7 holds 16-bit ones.
#define NIBBLES(STEP) \
	TESTQ        BX, BX; \
	JZ           done; \
	SHRQ         $1, CX; \
	ADDQ         CX, SI; \
	LEAQ         (SI)(CX*1), R8; \
	NEGQ         CX; \
	MOVL         $0x0F0F0F0F, AX; \
	VMOVD        AX, X6; \
	VPBROADCASTD X6, Y6; \
	MOVL         $0x00010001, AX; \
	VMOVD        AX, X7; \
	VPBROADCASTD X7, Y7; \
row: \
	MOVQ         (DI), R9; \
	MOVQ         R9, R12; \
	DECQ         R11; \
	JLT          start; \
	MOVQ         (R10), R12; \
	ADDQ         $8, R10; \
start: \
	SUBQ         CX, R9; \
	SUBQ         CX, R12; \
	MOVQ         CX, AX; \
	VPXOR        Y0, Y0, Y0; \
	VPXOR        Y3, Y3, Y3; \
	PCALIGN      $32; \
step: \
	PREFETCHT0   (R12)(AX*1); \
	VMOVDQU      (R9)(AX*1), Y1; \
	VPSRLW       $4, Y1, Y2; \
	VPAND        Y6, Y1, Y1; \
	VPAND        Y6, Y2, Y2; \
	STEP; \
	ADDQ         $32, AX; \
	JNZ          step; \
	PREFETCHT0   -1(R12); \
	PREFETCHT0   15(R12); \
	VPADDD       Y3, Y0, Y0; \
	VEXTRACTI128 $1, Y0, X1; \
	VPADDD       X1, X0, X0; \
	VPSHUFD      $0x4E, X0, X1; \
	VPADDD       X1, X0, X0; \
	VPSHUFD      $0xB1, X0, X1; \
	VPADDD       X1, X0, X0; \
	VMOVD        X0, (DX); \
	ADDQ         $8, DI; \
	ADDQ         $4, DX; \
	DECQ         BX; \
	JNZ          row; \
	VZEROUPPER; \
done: \
	RET

// Four products of a nibble and a byte cannot overflow 16 bits.
#define AVX2 \
	VPMADDUBSW (SI)(AX*1), Y1, Y1; \
	VPMADDUBSW (R8)(AX*1), Y2, Y2; \
	VPADDW     Y2, Y1, Y1; \
	VPMADDWD   Y7, Y1, Y1; \
	VPADDD     Y1, Y0, Y0

#define AVX512VNNI \
	VPDPBUSD (SI)(AX*1), Y1, Y0; \
	VPDPBUSD (R8)(AX*1), Y2, Y3

// The same two instructions in their VEX encoding, which the assembler lacks.
#define AVXVNNI \
	BYTE $0xC4; BYTE $0xE2; BYTE $0x75; BYTE $0x50; BYTE $0x04; BYTE $0x06; \
	BYTE $0xC4; BYTE $0xC2; BYTE $0x6D; BYTE $0x50; BYTE $0x1C; BYTE $0x00

// func nibbleDotsAVX2(query []int8, rows, ahead []*byte, out []int32)
TEXT ·nibbleDotsAVX2(SB), NOSPLIT, $0-96
	MOVQ query_base+0(FP), SI
	MOVQ query_len+8(FP), CX
	MOVQ rows_base+24(FP), DI
	MOVQ rows_len+32(FP), BX
	MOVQ ahead_base+48(FP), R10
	MOVQ ahead_len+56(FP), R11
	MOVQ out_base+72(FP), DX
	NIBBLES(AVX2)

// func nibbleDotsAVXVNNI(query []int8, rows, ahead []*byte, out []int32)
TEXT ·nibbleDotsAVXVNNI(SB), NOSPLIT, $0-96
	MOVQ query_base+0(FP), SI
	MOVQ query_len+8(FP), CX
	MOVQ rows_base+24(FP), DI
	MOVQ rows_len+32(FP), BX
	MOVQ ahead_base+48(FP), R10
	MOVQ ahead_len+56(FP), R11
	MOVQ out_base+72(FP), DX
	NIBBLES(AVXVNNI)

// func nibbleDotsAVX512VNNI(query []int8, rows, ahead []*byte, out []int32)
TEXT ·nibbleDotsAVX512VNNI(SB), NOSPLIT, $0-96
	MOVQ query_base+0(FP), SI
	MOVQ query_len+8(FP), CX
	MOVQ rows_base+24(FP), DI
	MOVQ rows_len+32(FP), BX
	MOVQ ahead_base+48(FP), R10
	MOVQ ahead_len+56(FP), R11
	MOVQ out_base+72(FP), DX
	NIBBLES(AVX512VNNI)

// func prefetchRows(rows []*byte, size int)
TEXT ·prefetchRows(SB), NOSPLIT, $0-32
	MOVQ  rows_base+0(FP), DI
	MOVQ  rows_len+8(FP), BX
	MOVQ  size+24(FP), CX
	TESTQ BX, BX
	JZ    done

	// The first line of every row comes first, so that their misses in the TLB overlap.
	XORQ AX, AX
	DECQ CX

line:
	CMPQ    AX, CX
	CMOVQGT CX, AX
	XORQ    DX, DX

row:
	MOVQ       (DI)(DX*8), SI
	PREFETCHT0 (SI)(AX*1)
	INCQ       DX
	CMPQ       DX, BX
	JLT        row
	CMPQ       AX, CX
	LEAQ       64(AX), AX
	JLT        line

done:
	RET
