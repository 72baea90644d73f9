package search

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

const fileName = "view"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// entries returns the records that the changes from first on wrote. Some have no text, and some several passages and vectors.
func entries(first, count int) (all []Entry) {
	for n := first; n < first+count; n++ {
		random := rand.New(rand.NewPCG(uint64(n), 1))
		e := Entry{
			Attributes: Attributes{Seq: int64(n), FirstSeq: int64(n), UpdatedAt: int64(n), OccurredAt: random.Int64N(1000), Thread: random.Int64N(40)},
			Metadata:   fmt.Appendf(nil, `{"n":%d,"kind":"k%d","key%d":true}`, n, n%3, n%5), Coverage: random.Float32(),
		}
		for range random.IntN(9) {
			e.Text += fmt.Sprintf("w%d ", random.IntN(1+random.IntN(900)))
		}
		if n%97 == 0 {
			e.Text += strings.Repeat("black tea ", 700)
		}
		if n%13 == 0 {
			e.Newer = []int64{int64(n + 1)}
		}
		for range []int{1, 1, 1, 0, 3}[n%5] {
			e.Vectors = append(e.Vectors, point(random))
		}
		all = append(all, e)
	}
	return all
}

func point(random *rand.Rand) []float32 {
	values := make([]float32, 8)
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return values
}

func shapeOf(index string) Shape { return Shape{Index: index, Metric: vector.Cosine, Dimension: 8} }

func build(shape Shape, all []Entry) *View {
	v := must(New(shape))
	v.Stage(all)
	v.Publish(all[len(all)-1].Seq, nil)
	return v
}

func mappedBytes(v *View) []byte {
	var file bytes.Buffer
	must(0, mapped.Write(&file, fileName, nil, v.WriteMapped))
	return file.Bytes()
}

func save(t testing.TB, data []byte) string {
	path := filepath.Join(t.TempDir(), fileName)
	must(0, os.WriteFile(path, data, 0o600))
	return path
}

// withMapped maps a file, and runs fn on its view.
func withMapped(path string, shape Shape, fn func(*View)) error {
	file, err := mapped.Open(must(os.Open(path)), fileName)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Read(func(r *mapped.Reader) error {
		v, err := Map(r, shape)
		if err == nil {
			fn(v)
		}
		return err
	})
}

// questions returns functions that each print one answer of a view. Together they read every part of it.
func questions(exact bool) (all []func(*View) string) {
	scopes := []Scope{
		{}, {Current: true}, {Current: true, CurrentAt: Instant{500, true}}, {Thread: 7},
		{Filter: must(filter.Parse([]byte(`{"kind":"k1"}`)))}, {Filter: must(filter.Parse([]byte(`{"n":{"$gt":300}}`)))},
	}
	for i, scope := range scopes {
		words := keyword.Parse(fmt.Sprintf("tea w%d w%d w%d", i, 20*i, 150*i))
		req := Request{Scope: scope, Vector: point(rand.New(rand.NewPCG(uint64(i), 2))), K: 5, Ef: 8, Exact: exact}
		hybrid := req
		hybrid.Words = &words
		all = append(all,
			func(v *View) string { return fmt.Sprint(v.Rank(req)) },
			func(v *View) string { return fmt.Sprint(v.Rank(hybrid)) },
			func(v *View) string { return describe(v, hybrid) },
			func(v *View) string {
				return fmt.Sprint(v.List(Listing{Scope: scope, ByOccurrence: i%2 == 1, Limit: 9}))
			},
		)
	}
	return append(all, func(v *View) string { return fmt.Sprint(v.MetadataKeys()) })
}

func describe(v *View, req Request) (answer string) {
	must(0, v.WithSource(req, func(s Source) error {
		seqs := must(s.Best(context.Background(), req.Scope, 10))
		slices.Sort(seqs)
		candidates := must(s.Describe(context.Background(), slices.Compact(seqs)))
		answer = fmt.Sprint(s.Weights(), candidates, must(s.Neighbours(context.Background(), candidates)))
		return nil
	}))
	return answer
}

func wantSameAnswers(t *testing.T, when string, got, want *View, exact bool) {
	t.Helper()
	for i, ask := range questions(exact) {
		if ask(got) != ask(want) {
			t.Fatalf("%s, question %d gets\n%s\nwant\n%s", when, i, ask(got), ask(want))
		}
	}
}

func TestMappedViewAnswersAsOneOnTheHeap(t *testing.T) {
	for _, index := range []string{"hnsw", "flat"} {
		shape := shapeOf(index)
		heap := build(shape, entries(1, 1500))
		err := withMapped(save(t, mappedBytes(heap)), shape, func(v *View) {
			wantSameAnswers(t, "when mapped", v, heap, false)

			var saved bytes.Buffer
			w := wire.NewWriter(&saved)
			build(shape.Layer(), entries(1501, 200)).Encode(w)
			must(0, w.Flush())
			v.Stack(must(Decode(wire.NewReader(&saved, int64(saved.Len())), 2, shape.Layer())))
			heap.Stage(entries(1501, 200))

			random, seq := rand.New(rand.NewPCG(3, 4)), 1700
			for _, count := range []int{0, 100, 900, 10} {
				var removed []int64
				for range 150 {
					removed = append(removed, 1+random.Int64N(int64(seq)))
				}
				for _, view := range []*View{v, heap} {
					view.Stage(entries(seq+1, count))
					view.Publish(int64(seq+count), removed)
				}
				seq += count
				if v.Thawed() != (seq > 2000) {
					t.Errorf("at change %d, Thawed is %v", seq, v.Thawed())
				}
				wantSameAnswers(t, fmt.Sprint("at change ", seq), v, heap, true)
				wantSameAnswers(t, fmt.Sprint("compacted at change ", seq), v.Compact(), heap, true)
			}
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

// Each question gets a mapping of its own, so that it cannot lean on what an earlier one has verified.
func TestDamagedBlockIsNoticedOrNotRead(t *testing.T) {
	shape, random := shapeOf("hnsw"), rand.NewChaCha8([32]byte{})
	heap := build(shape, entries(1, 1000))
	all := append(questions(false)[:10], func(v *View) string { return string(mappedBytes(v.Compact())) })
	all = append(all, questions(false)[16:]...)
	sound := mappedBytes(heap)
	path := save(t, sound)
	file := must(os.OpenFile(path, os.O_WRONLY, 0))
	defer file.Close()
	var want []string
	for _, ask := range all {
		must(0, withMapped(path, shape, func(v *View) { want = append(want, ask(v)) }))
	}
	unread := 0
	for at := 0; at+mapped.BlockSize <= len(sound); at += mapped.BlockSize {
		noise := make([]byte, mapped.BlockSize)
		must(random.Read(noise))
		must(file.WriteAt(noise, int64(at)))
		for i, ask := range all {
			var got string
			err := withMapped(path, shape, func(v *View) { got = ask(v) })
			if err == nil && got == want[i] {
				unread++
			} else if !errors.Is(err, mapped.ErrChecksum) {
				t.Fatalf("with noise at %d, question %d read it unverified: %v", at, i, err)
			}
		}
		must(file.WriteAt(sound[at:at+mapped.BlockSize], int64(at)))
	}
	if tries := len(all) * len(sound) / mapped.BlockSize; unread < tries/2 {
		t.Errorf("only %d of %d questions left the damaged block unread", unread, tries)
	}
}

// FuzzMap changes a file and mends its checksums, so that the change is read. That may give any answer, but no panic.
func FuzzMap(f *testing.F) {
	shape := shapeOf("hnsw")
	sound := mappedBytes(build(shape, entries(1, 600)))
	blocks := len(sound) / (mapped.BlockSize + crc32.Size)
	f.Add(uint32(0), []byte{0xff, 0xff})
	f.Add(uint32(blocks*mapped.BlockSize-8), []byte{1})
	f.Add(binary.LittleEndian.Uint32(sound[blocks*mapped.BlockSize-8:])+3, []byte{0xff, 0x7f})
	table := crc32.MakeTable(crc32.Castagnoli)
	f.Fuzz(func(t *testing.T, at uint32, patch []byte) {
		data := slices.Clone(sound)
		body := data[:blocks*mapped.BlockSize]
		copy(body[int(at)%len(body):], patch)
		for block := range blocks {
			sum := crc32.Update(crc32.Checksum([]byte(fileName), table)+uint32(block), table, body[block*mapped.BlockSize:][:mapped.BlockSize])
			binary.LittleEndian.PutUint32(data[len(body)+block*crc32.Size:], sum)
		}
		err := withMapped(save(t, data), shape, func(v *View) {
			v.Stage(entries(601, 2))
			v.Publish(602, []int64{5})
			for _, ask := range questions(false) {
				ask(v)
			}
		})
		if errors.Is(err, mapped.ErrChecksum) {
			t.Fatal("the checksums were not mended")
		}
	})
}
