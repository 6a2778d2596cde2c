package server

// keyIndex keeps something for keys of any database.
type keyIndex[V any] struct {
	databases []map[string]V
	count     int
}

func newKeyIndex[V any](databases int) keyIndex[V] {
	return keyIndex[V]{databases: make([]map[string]V, databases)}
}

func (k *keyIndex[V]) get(db int, key []byte) V { return k.databases[db][string(key)] }

func (k *keyIndex[V]) set(db int, key string, value V) {
	if k.databases[db] == nil {
		k.databases[db] = map[string]V{}
	}
	k.count -= len(k.databases[db])
	k.databases[db][key] = value
	k.count += len(k.databases[db])
}

func (k *keyIndex[V]) remove(db int, key string) {
	k.count -= len(k.databases[db])
	delete(k.databases[db], key)
	k.count += len(k.databases[db])
}
