package slab

import "unsafe"

// Prefetch has the processor begin to fetch a value into its cache. Unlike a read it does not wait for that,
// so the waits for many values overlap with each other, and with other work.
func Prefetch[T any](value *T) { prefetch(unsafe.Pointer(value)) }
