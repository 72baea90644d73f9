package filter

import (
	"encoding/base64"
	"strconv"
)

// sortable is base64 with its alphabet in ASCII order, so that encoded keys sort as
// the keys do. None of its characters needs an escape in JSON or in a JSON path.
var sortable = base64.NewEncoding("-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz").WithPadding(base64.NoPadding)

// Document returns the JSONB text that stands for a record's metadata in one collection.
//
// It holds what the Index would: {"COLLECTION:PATH": ["VALUE", ...], ...}, where PATH is a path's
// key in sortable base64, and VALUE is the type byte of a value's key and then the rest in the same.
// So PostgreSQL only ever compares ASCII strings, and its own idea of numbers, Unicode and arrays
// has no say. The encoding hides nothing: the first 256 bytes of a string can be read back.
//
// This is a stored format, versioned by the schema of the table that holds it.
func Document(collection int64, metadata []byte) string {
	s := Extract(metadata).segment
	if s == nil {
		return "{}"
	}
	out := []byte("{")
	for path := range s.paths.len() {
		out = append(appendMember(out, collection, s.paths.key(path)), ":["...)
		values := s.paths.owned(path)
		for i := values.start; i < values.end; i++ {
			out = append(appendValue(out, s.values.key(i)), ',')
		}
		out = append(out[:len(out)-1], "],"...) // a path has at least one value
	}
	out[len(out)-1] = '}'
	return string(out)
}

// appendMember appends the quoted name under which a Document lists the values at a path.
func appendMember(dst []byte, collection int64, pathKey []byte) []byte {
	dst = append(strconv.AppendInt(append(dst, '"'), collection, 10), ':')
	return append(sortable.AppendEncode(dst, pathKey), '"')
}

// appendValue appends a value's key, quoted, as a Document lists it.
func appendValue(dst, key []byte) []byte {
	return append(sortable.AppendEncode(append(dst, '"', key[0]), key[1:]), '"')
}

// PathsOf returns what Keys would for an index of this metadata alone: its distinct dotted
// paths, sorted, except those of over 256 bytes. Only the metadata's size bounds their number.
func PathsOf(metadata []byte) []string {
	x := New()
	x.Add(Extract(metadata))
	return x.Keys()
}
