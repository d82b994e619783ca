package slab

const chunkLength = 4096

// Array is a growable array that never moves its elements, so that growing
// needs no second copy. The zero Array is empty.
type Array[T any] struct {
	// chunks are slices, since the nil check of an array would read its first element, and often miss the cache.
	chunks [][]T
}

// Reach grows the array with zero values until it has the index.
func (a *Array[T]) Reach(index uint32) {
	for int(index/chunkLength) >= len(a.chunks) {
		a.chunks = append(a.chunks, make([]T, chunkLength))
	}
}

// At returns an element that the array has reached.
func (a *Array[T]) At(index uint32) *T { return &a.chunks[index/chunkLength][index%chunkLength] }
