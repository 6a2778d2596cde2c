package zset

import (
	"slices"
	"sort"
	"unsafe"
)

const (
	nodeItems = 64
	// A node with fewer than sparseItems joins a neighbor, if the two have no more than mergedItems.
	sparseItems = nodeItems / 4
	mergedItems = nodeItems * 3 / 4
)

// item is, in a leaf, one member. In a branch it is a child's first member, with the count of all
// members under that child.
type item struct {
	score float64
	// number is the member's number in the dictionary.
	number uint32
	count  uint32
}

type node struct {
	items []item
	// children is nil in a leaf.
	children   []*node
	generation uint64
}

// tree is a sequence of items, read and changed by rank in logarithmic time: a B+ tree with counts.
// As in package dict, a node from an earlier generation is shared, and is copied before it is written.
type tree struct {
	root       *node
	generation uint64
	// nodeBytes is what the nodes occupy.
	nodeBytes int
}

func newTree() tree {
	root := &node{items: make([]item, 0, 1)}
	return tree{root: root, nodeBytes: root.memoryBytes()}
}

func (t *tree) copy() tree {
	t.generation++
	return *t
}

func (n *node) isLeaf() bool { return n.children == nil }

func (n *node) memoryBytes() int {
	return int(unsafe.Sizeof(*n)) + cap(n.items)*int(unsafe.Sizeof(item{})) + cap(n.children)*int(unsafe.Sizeof(n))
}

func total(items []item) (count int) {
	for i := range items {
		count += int(items[i].count)
	}
	return count
}

// summary returns what stands for the node, with count members under it, in its parent.
func (n *node) summary(count int) item {
	return item{score: n.items[0].score, number: n.items[0].number, count: uint32(count)}
}

// locate returns the child of a branch that has a rank, and the rank within it.
func (n *node) locate(rank int) (child, within int) {
	for ; child < len(n.items)-1 && rank >= int(n.items[child].count); child++ {
		rank -= int(n.items[child].count)
	}
	return child, rank
}

// search returns the rank of the first item that has been reached; all after it must have been too.
func (t *tree) search(reached func(item) bool) (rank int) {
	for n := t.root; ; {
		before := sort.Search(len(n.items), func(i int) bool { return reached(n.items[i]) })
		if n.isLeaf() || before == 0 {
			return rank + before
		}
		rank += total(n.items[:before-1])
		n = n.children[before-1]
	}
}

// walk yields up to count items, from the one with this rank on, by a step of 1 or -1. It returns
// how many are still wanted.
func (n *node) walk(rank, step, count int, yield func(item) bool) int {
	if n.isLeaf() {
		for ; count > 0 && rank >= 0 && rank < len(n.items); rank += step {
			if count--; !yield(n.items[rank]) {
				return 0
			}
		}
		return count
	}
	child, within := n.locate(rank)
	for {
		count = n.children[child].walk(within, step, count, yield)
		if child += step; count == 0 || child < 0 || child == len(n.children) {
			return count
		}
		if within = 0; step < 0 {
			within = int(n.items[child].count) - 1
		}
	}
}

func withCapacity[Element item | *node](elements []Element, capacity int) []Element {
	if elements == nil {
		return nil
	}
	return append(make([]Element, 0, capacity), elements...)
}

func (t *tree) writable(link **node) *node {
	if n := *link; n.generation != t.generation {
		*link = &node{withCapacity(n.items, cap(n.items)), withCapacity(n.children, nodeItems), t.generation}
	}
	return *link
}

func (t *tree) newNode(items []item, children []*node) *node {
	created := &node{withCapacity(items, nodeItems), withCapacity(children, nodeItems), t.generation}
	t.nodeBytes += created.memoryBytes()
	return created
}

// resizeRoot fits a lone leaf to its items, so that a set of a few long members stays small.
func (t *tree) resizeRoot(capacity int) {
	t.root = &node{items: withCapacity(t.root.items, capacity), generation: t.generation}
	t.nodeBytes = t.root.memoryBytes()
}

func (t *tree) insert(rank int, score float64, number int) {
	if capacity := cap(t.root.items); len(t.root.items) == capacity && capacity < nodeItems {
		t.resizeRoot(2 * capacity)
	}
	left := t.writable(&t.root)
	if right := t.insertUnder(left, rank, item{score, uint32(number), 1}); right != nil {
		t.root = t.newNode([]item{left.summary(total(left.items)), right.summary(total(right.items))}, []*node{left, right})
	}
}

// insertUnder returns the node's new right sibling if it had to split.
func (t *tree) insertUnder(n *node, rank int, added item) *node {
	if n.isLeaf() {
		return t.place(n, rank, added, nil)
	}
	index, within := n.locate(rank)
	child, count := t.writable(&n.children[index]), int(n.items[index].count)+1
	right := t.insertUnder(child, within, added)
	if right == nil {
		n.items[index] = child.summary(count)
		return nil
	}
	moved := total(right.items)
	n.items[index] = child.summary(count - moved)
	return t.place(n, index+1, right.summary(moved), right)
}

func (t *tree) place(n *node, index int, added item, child *node) (right *node) {
	if len(n.items) == nodeItems {
		if right = t.split(n, index); index > len(n.items) {
			n, index = right, index-len(n.items)
		}
	}
	n.items = slices.Insert(n.items, index, added)
	if child != nil {
		n.children = slices.Insert(n.children, index, child)
	}
	return right
}

// split cuts near an end when the insertion is there, so that rising or falling scores leave full nodes.
func (t *tree) split(n *node, insertion int) *node {
	cut := nodeItems / 2
	switch {
	case insertion == nodeItems:
		cut = nodeItems * 7 / 8
	case insertion <= 1:
		cut = nodeItems / 8
	}
	var children []*node
	if !n.isLeaf() {
		children, n.children = n.children[cut:], n.children[:cut]
	}
	right := t.newNode(n.items[cut:], children)
	n.items = n.items[:cut]
	clear(children)
	return right
}

func (t *tree) renumber(rank, number int) {
	for n := t.writable(&t.root); ; {
		if n.isLeaf() {
			n.items[rank].number = uint32(number)
			return
		}
		var index int
		if index, rank = n.locate(rank); rank == 0 {
			n.items[index].number = uint32(number)
		}
		n = t.writable(&n.children[index])
	}
}

// remove returns the number of the member that had the rank.
func (t *tree) remove(rank int) (number int) {
	number = t.removeUnder(t.writable(&t.root), rank)
	for len(t.root.children) == 1 {
		t.nodeBytes -= t.root.memoryBytes()
		t.root = t.root.children[0]
	}
	if capacity := cap(t.root.items); t.root.isLeaf() && len(t.root.items) < capacity/4 {
		t.resizeRoot(capacity / 2)
	}
	return number
}

func (t *tree) removeUnder(n *node, rank int) (number int) {
	if n.isLeaf() {
		number = int(n.items[rank].number)
		n.items = slices.Delete(n.items, rank, rank+1)
		return number
	}
	index, within := n.locate(rank)
	child := t.writable(&n.children[index])
	number = t.removeUnder(child, within)
	if len(child.items) == 0 {
		t.dropChild(n, index)
		return number
	}
	n.items[index] = child.summary(int(n.items[index].count) - 1)
	if len(child.items) < sparseItems && !t.merge(n, index-1) {
		t.merge(n, index)
	}
	return number
}

// merge joins a child and the next one, if both exist and fit together.
func (t *tree) merge(n *node, index int) bool {
	if index < 0 || index+1 == len(n.children) {
		return false
	}
	right := n.children[index+1]
	if len(n.children[index].items)+len(right.items) > mergedItems {
		return false
	}
	left := t.writable(&n.children[index])
	left.items, left.children = append(left.items, right.items...), append(left.children, right.children...)
	n.items[index].count += n.items[index+1].count
	t.dropChild(n, index+1)
	return true
}

func (t *tree) dropChild(n *node, index int) {
	t.nodeBytes -= n.children[index].memoryBytes()
	n.items, n.children = slices.Delete(n.items, index, index+1), slices.Delete(n.children, index, index+1)
}
