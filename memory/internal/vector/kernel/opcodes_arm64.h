// Instructions that the assembler lacks, by register number: d = n op m.
#define FADD4S(m, n, d) WORD $(0x4E20D400 | (m<<16) | (n<<5) | d)
#define FSUB4S(m, n, d) WORD $(0x4EA0D400 | (m<<16) | (n<<5) | d)
#define FADDP4S(m, n, d) WORD $(0x6E20D400 | (m<<16) | (n<<5) | d)
#define SMULL8H(m, n, d) WORD $(0x0E20C000 | (m<<16) | (n<<5) | d)
#define SMULL28H(m, n, d) WORD $(0x4E20C000 | (m<<16) | (n<<5) | d)
#define SMLAL8H(m, n, d) WORD $(0x0E208000 | (m<<16) | (n<<5) | d)
#define SMLAL28H(m, n, d) WORD $(0x4E208000 | (m<<16) | (n<<5) | d)
#define SADALP4S(n, d) WORD $(0x4E606800 | (n<<5) | d)
#define SDOT4S(m, n, d) WORD $(0x4E809400 | (m<<16) | (n<<5) | d)

#define ZERO4 \
	VEOR V0.B16, V0.B16, V0.B16; \
	VEOR V1.B16, V1.B16, V1.B16; \
	VEOR V2.B16, V2.B16, V2.B16; \
	VEOR V3.B16, V3.B16, V3.B16
