package filter

import "strings"

// Range is a span of the values that a Document lists under one member. It includes both ends.
type Range struct{ Member, From, To string }

// maxRanges bounds the unions that Ranges returns, and the ranges in each.
const maxRanges = 8

// Ranges returns unions of ranges, any one of which narrows the search for f's matches in a collection.
// In each union every match has a range whose member either has a value in it, or has several numbers or strings.
// The second case is needed because each bound may be met by another value: [1, 9] is both above 4 and below 5.
func (f *Filter) Ranges(collection int64) [][]Range {
	if f == nil {
		return nil
	}
	root := f.root.negatedAtLeaves(false)
	return root.ranges(collection)
}

func (n *node) ranges(collection int64) [][]Range {
	switch n.op {
	case opGreater, opAtLeast, opLess, opAtMost:
		return n.rangeOfTest(collection)
	case opOr:
		var union []Range
		for i := range n.children {
			unions := n.children[i].ranges(collection)
			if len(unions) == 0 || len(union)+len(unions[0]) > maxRanges {
				return nil
			}
			union = append(union, unions[0]...)
		}
		if len(union) == 0 {
			return nil
		}
		return [][]Range{union}
	case opAnd:
		var unions [][]Range
		for i := range n.children {
			for _, union := range n.children[i].ranges(collection) {
				unions = intersect(unions, union)
			}
		}
		return unions[:min(len(unions), maxRanges)]
	default:
		return nil
	}
}

func (n *node) rangeOfTest(collection int64) [][]Range {
	tag := n.keys[0][:1]
	if tag != numberTag && tag != stringTag {
		return nil
	}
	const afterAll = "~" // follows every character of an encoded key
	r := Range{Member: strings.Trim(string(appendMember(nil, collection, []byte(n.path.key))), `"`), From: tag, To: tag + afterAll}
	bound := strings.Trim(string(appendValue(nil, []byte(n.keys[0]))), `"`)
	if n.op == opGreater || n.op == opAtLeast {
		r.From = bound
	} else {
		r.To = bound
	}
	return [][]Range{{r}}
}

// intersect adds a union that must hold too. A single range narrows an earlier one of the same member.
func intersect(unions [][]Range, union []Range) [][]Range {
	for _, earlier := range unions {
		if len(earlier) == 1 && len(union) == 1 && earlier[0].Member == union[0].Member {
			earlier[0].From, earlier[0].To = max(earlier[0].From, union[0].From), min(earlier[0].To, union[0].To)
			return unions
		}
	}
	return append(unions, union)
}
