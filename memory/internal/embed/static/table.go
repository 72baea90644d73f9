package static

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/embed/static/wordpiece"
)

const (
	tableMagic   = "SJTT"
	tableVersion = 1
)

// tableHeader begins the file that model/distill/table.py writes. All numbers are little-endian.
type tableHeader struct {
	Magic                                                           [4]byte
	Version, Tokens, Dimension, SlotCount, TextBytes, MaxTokenBytes uint32
	// Levels are the values that a 4-bit code stands for.
	Levels [16]float32
}

// table refers to the file's bytes and copies none. Its sections follow the header in this order.
type table struct {
	tableHeader
	wordpiece.Packed
	rows []byte // for each token a float32 scale and Dimension codes, low nibble first
}

// parseTable checks the sections' sizes only. Find checks what it reads in them.
func parseTable(data []byte) (*table, error) {
	t := new(table)
	n, err := binary.Decode(data, binary.LittleEndian, &t.tableHeader)
	switch {
	case err != nil || string(t.Magic[:]) != tableMagic:
		return nil, errors.New("it is not a token table")
	case t.Version != tableVersion:
		return nil, fmt.Errorf("its format is version %d, and this scrubjay reads version %d", t.Version, tableVersion)
	case t.Tokens == 0 || t.Tokens > math.MaxInt32 || t.Dimension == 0 || t.Dimension%2 != 0 || t.SlotCount&(t.SlotCount-1) != 0:
		return nil, errors.New("its header is damaged")
	}
	slots, edges, text := 4*int(t.SlotCount), 4*(int(t.Tokens)+1), int(t.TextBytes)
	if want := n + slots + edges + text + int(t.Tokens)*t.rowBytes(); len(data) != want {
		return nil, fmt.Errorf("it has %d bytes and should have %d", len(data), want)
	}
	t.Slots, data = data[n:n+slots], data[n+slots:]
	t.Edges, data = data[:edges], data[edges:]
	t.Text, t.rows = data[:text], data[text:]
	return t, nil
}

func (t *table) embedder(model string) *embedder {
	return &embedder{model: model, rows: t, tokenizer: wordpiece.Config{
		Vocabulary: t, Prefix: "##", MaxTokenBytes: int(t.MaxTokenBytes), MaxWordRunes: 100,
		CleanText: true, SplitIdeographs: true, StripAccents: true, Lowercase: true, SkipIllegible: true,
	}}
}

func (t *table) dimension() int { return int(t.Dimension) }

func (t *table) rowBytes() int { return 4 + t.dimension()/2 }

func uint32At(section []byte, i uint32) uint32 { return binary.LittleEndian.Uint32(section[4*int(i):]) }

func (t *table) add(sum []float32, token int32, count int) {
	row := t.rows[int(token)*t.rowBytes():][:t.rowBytes()]
	// Repeats count for less, as in the model that it was distilled from: the table was fitted with count^0.75.
	root := math.Sqrt(float64(count))
	scale := math.Float32frombits(uint32At(row, 0)) * float32(root*math.Sqrt(root))
	var levels [16]float32
	for i := range levels {
		levels[i] = t.Levels[i] * scale
	}
	row = row[4:]
	for ; len(row) >= 4 && len(sum) >= 8; row, sum = row[4:], sum[8:] { // eight at a time need no checks of bounds
		codes := binary.LittleEndian.Uint32(row)
		sum[0] += levels[codes&15]
		sum[1] += levels[codes>>4&15]
		sum[2] += levels[codes>>8&15]
		sum[3] += levels[codes>>12&15]
		sum[4] += levels[codes>>16&15]
		sum[5] += levels[codes>>20&15]
		sum[6] += levels[codes>>24&15]
		sum[7] += levels[codes>>28]
	}
	for i, codes := range row {
		pair := sum[2*i : 2*i+2]
		pair[0] += levels[codes&15]
		pair[1] += levels[codes>>4]
	}
}
