package ranking

import (
	"encoding/binary"
	"encoding/hex"
	"maps"
	"slices"

	"github.com/irscp/irscp/ranking/internal/layered"
)

// pool holds the distinct orders of a ranking or an index, so that equal ones share a pointer. It never changes.
type pool struct {
	uses layered.Map[use]
	size int
}

// use counts the matches that have some orders.
type use struct {
	orders  *Orders
	matches int
}

// poolEdit makes a pool's next version.
type poolEdit struct {
	pool
	touched map[string]*use // by the key of the orders
	// latest saves most look-ups, since matches come in long rows with the same orders.
	latestTaken, latestReleased *use
}

func (p pool) edit() *poolEdit {
	return &poolEdit{pool: p, touched: map[string]*use{}, latestTaken: new(use), latestReleased: new(use)}
}

// take counts one more match with such orders, and returns the pointer that they share.
func (e *poolEdit) take(orders *Orders) *Orders {
	e.latestTaken = e.find(orders, e.latestTaken)
	e.latestTaken.matches++
	return e.latestTaken.orders
}

// release undoes a take.
func (e *poolEdit) release(orders *Orders) {
	e.latestReleased = e.find(orders, e.latestReleased)
	e.latestReleased.matches--
}

func (e *poolEdit) find(orders *Orders, likely *use) *use {
	if likely.orders.same(orders) {
		return likely
	}
	found := e.touched[orders.key]
	if found == nil {
		found = new(e.uses.Get(poolKey(orders)))
		if found.orders == nil {
			found.orders = orders
		}
		e.touched[orders.key] = found
	}
	return found
}

// finish returns the next version, and the orders that have entered and left it.
func (e *poolEdit) finish() (next pool, entered, left []*Orders) {
	changes := layered.NewRun[use](len(e.touched))
	for _, text := range slices.Sorted(maps.Keys(e.touched)) {
		is := *e.touched[text]
		key := poolKey(is.orders)
		switch was := e.uses.Get(key); {
		case was.matches == is.matches:
			continue
		case was.matches == 0:
			entered = append(entered, is.orders)
		case is.matches == 0:
			left, is = append(left, is.orders), use{}
		}
		changes.Add(key, is)
	}
	return pool{uses: e.uses.With(changes), size: e.size + len(entered) - len(left)}, entered, left
}

// poolKey sorts as the key of the orders does.
func poolKey(orders *Orders) layered.Key {
	var digest [16]byte
	_, _ = hex.Decode(digest[:], []byte(orders.key)) // newDraft has encoded it
	return layered.Key{High: binary.BigEndian.Uint64(digest[:]), Middle: binary.BigEndian.Uint64(digest[8:])}
}
