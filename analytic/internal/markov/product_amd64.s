#include "textflag.h"

// EACHn applies a step to the n registers that hold four columns each.
#define EACH1(step) step(0, Y0)
#define EACH2(step) EACH1(step); step(32, Y1)
#define EACH4(step) EACH2(step); step(64, Y2); step(96, Y3)
#define EACH8(step) EACH4(step); step(128, Y4); step(160, Y5); step(192, Y6); step(224, Y7)

#define LOAD(at, sum) VMOVUPD at(DI), sum
#define ADD(at, sum) VMULPD at(BX), Y8, Y9; VADDPD Y9, sum, sum
#define STORE(at, sum) VMOVUPD sum, at(DI)

// The same for a single column.
#define LOAD1 VMOVSD (DI), X0
#define ADD1 VMULSD (BX), X8, X9; VADDSD X9, X0, X0
#define STORE1 VMOVSD X0, (DI)

// COLUMNS does that many columns at a time, while so many are left. It skips the zeros of v.
#define COLUMNS(width, load, add, store, again, row, skip, done) \
again:                            \
	CMPQ R9, $width;              \
	JLT  done;                    \
	load;                         \
	MOVQ DX, BX;                  \
	XORQ AX, AX;                  \
row:                              \
	CMPQ (SI)(AX*8), $0;          \
	JEQ  skip;                    \
	VBROADCASTSD (SI)(AX*8), Y8;  \
	add;                          \
skip:                             \
	ADDQ R10, BX;                 \
	INCQ AX;                      \
	CMPQ AX, R8;                  \
	JLT  row;                     \
	store;                        \
	ADDQ $(8*width), DI;          \
	ADDQ $(8*width), DX;          \
	SUBQ $width, R9;              \
	JMP  again;                   \
done:

// func addPanel(sum, v, m *float64, rows, cols, stride int)
TEXT ·addPanel(SB), NOSPLIT, $0-48
	MOVQ sum+0(FP), DI
	MOVQ v+8(FP), SI
	MOVQ m+16(FP), DX
	MOVQ rows+24(FP), R8
	MOVQ cols+32(FP), R9
	MOVQ stride+40(FP), R10
	SHLQ $3, R10
	COLUMNS(32, EACH8(LOAD), EACH8(ADD), EACH8(STORE), again32, row32, skip32, done32)
	COLUMNS(16, EACH4(LOAD), EACH4(ADD), EACH4(STORE), again16, row16, skip16, done16)
	COLUMNS(8, EACH2(LOAD), EACH2(ADD), EACH2(STORE), again8, row8, skip8, done8)
	COLUMNS(4, EACH1(LOAD), EACH1(ADD), EACH1(STORE), again4, row4, skip4, done4)
	COLUMNS(1, LOAD1, ADD1, STORE1, again1, row1, skip1, done1)
	VZEROUPPER
	RET
