package strictjson

import (
	"bytes"

	"example.com/sealgate"
)

// To find a repeated name, the decoder remembers the names of each object that it is inside,
// at about a hundred bytes apiece. These bound them. An array may hold any number of objects.
const (
	MaxMembers   = 250_000
	MaxNameBytes = 8 << 20
)

// checkLimits counts brackets and names, before the decoder allocates for them.
func checkLimits(what string, data []byte, maxDepth int) error {
	if len(data) <= MaxMembers*len(`"":0`) &&
		bytes.Count(data, []byte{'{'})+bytes.Count(data, []byte{'['}) <= maxDepth {
		return nil
	}
	type names struct{ count, size int }
	var held names
	outer := make([]names, 0, 16) // what was held when each open bracket came
	lastString := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			start := i
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
			lastString = i - start - 1
		case '{', '[':
			if len(outer) >= maxDepth {
				return sealgate.TooLarge.Errorf("%s is nested deeper than %d", what, maxDepth)
			}
			outer = append(outer, held)
		case '}', ']':
			if len(outer) == 0 {
				return nil // the decoder stops here
			}
			held, outer = outer[len(outer)-1], outer[:len(outer)-1]
		case ':':
			held = names{held.count + 1, held.size + lastString}
			if held.count > MaxMembers || held.size > MaxNameBytes {
				return sealgate.TooLarge.Errorf("%s has an object of more than %d members, or of more than %d MiB "+
					"of names; use an array", what, MaxMembers, MaxNameBytes>>20)
			}
		}
	}
	return nil
}
