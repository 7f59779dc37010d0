package emsd

// recent is a map that forgets its oldest key once it holds a number of them.
type recent[K comparable, V any] struct {
	values map[K]V
	order  []K
	limit  int
}

func newRecent[K comparable, V any](limit int) *recent[K, V] {
	return &recent[K, V]{values: map[K]V{}, limit: limit}
}

func (r *recent[K, V]) get(key K) (V, bool) {
	value, ok := r.values[key]
	return value, ok
}

func (r *recent[K, V]) put(key K, value V) {
	if _, known := r.values[key]; !known {
		if r.order = append(r.order, key); len(r.order) > r.limit {
			delete(r.values, r.order[0])
			r.order = r.order[1:]
		}
	}
	r.values[key] = value
}
