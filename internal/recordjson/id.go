package recordjson

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"

	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// ContentID returns the id that the store gives this record if it has none.
// It is a stored format: the same content must get the same id in every release.
func (r Record) ContentID() string {
	var metadata map[string]any
	decoder := json.NewDecoder(bytes.NewReader(r.Metadata))
	decoder.UseNumber()
	if decoder.Decode(&metadata) != nil || metadata == nil {
		metadata = map[string]any{}
	}
	sortedKeys, _ := plainjson.Marshal(metadata)                   // whatever was decoded can be encoded
	vector, _ := binary.Append(nil, binary.LittleEndian, r.Vector) // and so can floats
	parts := [][]byte{[]byte(r.Text), sortedKeys, vector}
	if r.Thread != "" || !r.OccurredAt.IsZero() { // the same words at another time or place are another memory
		parts = append(parts, []byte(r.Thread), binary.LittleEndian.AppendUint64(nil, uint64(r.OccurredAt.UnixMicro())))
	}
	sum := sha256.New()
	for _, part := range parts {
		sum.Write(binary.LittleEndian.AppendUint64(nil, uint64(len(part))))
		sum.Write(part)
	}
	return hex.EncodeToString(sum.Sum(nil)[:12])
}
