package filter

// jsonPath writes a node as an SQL/JSON path predicate over a Document. The path is lax, so a missing
// member has no values, and it compares only strings, so it is never unknown. PostgreSQL orders
// a path's strings by code point, whatever the database's collation.
func jsonPath(collection int64, n *node) string {
	w := pathWriter{collection: collection}
	w.node(n)
	return string(w.out)
}

type pathWriter struct {
	collection int64
	out        []byte
}

func (w *pathWriter) text(s string) { w.out = append(w.out, s...) }

// compare writes a comparison of the current value with a key.
func (w *pathWriter) compare(sign, key string) {
	w.text("@" + sign)
	w.out = appendValue(w.out, []byte(key))
}

func (w *pathWriter) node(n *node) {
	const always, never = "exists($)", "!exists($)"
	switch {
	case n.op == opAnd && len(n.children) == 0:
		w.text(always)
	case n.op == opOr && len(n.children) == 0, n.op == opIn && len(n.keys) == 0:
		w.text(never)
	case n.op == opAnd:
		w.join(n.children, "&&")
	case n.op == opOr:
		w.join(n.children, "||")
	case n.op == opNot:
		w.text("!(")
		w.node(&n.children[0])
		w.text(")")
	default:
		w.test(n)
	}
}

// join writes a balanced tree, since PostgreSQL would recurse once for each link of a chain.
func (w *pathWriter) join(nodes []node, sign string) {
	if len(nodes) == 1 {
		w.node(&nodes[0])
		return
	}
	w.text("(")
	w.join(nodes[:len(nodes)/2], sign)
	w.text(sign)
	w.join(nodes[len(nodes)/2:], sign)
	w.text(")")
}

var signs = map[operator]string{opGreater: ">", opAtLeast: ">=", opLess: "<", opAtMost: "<="}

func (w *pathWriter) test(n *node) {
	w.text("exists($.")
	w.out = appendMember(w.out, w.collection, []byte(n.path.key))
	if n.op == opExists {
		w.text(")")
		return
	}
	w.text("[*]?(")
	if n.op == opIn {
		w.search(n.keys)
	} else {
		w.compare(signs[n.op], n.keys[0])
		w.text("&&")
		w.compare(" starts with ", n.keys[0][:1]) // the bound's type
	}
	w.text("))")
}

// search writes a binary search of sorted keys, so that a long list costs each row little.
func (w *pathWriter) search(keys []string) {
	const shortList = 4
	if len(keys) <= shortList {
		for i, key := range keys {
			if i > 0 {
				w.text("||")
			}
			w.compare("==", key)
		}
		return
	}
	middle := len(keys) / 2
	w.compare("<", keys[middle])
	w.text("&&(")
	w.search(keys[:middle])
	w.text(")||")
	w.compare(">=", keys[middle])
	w.text("&&(")
	w.search(keys[middle:])
	w.text(")")
}
