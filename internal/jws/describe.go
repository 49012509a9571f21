package jws

import (
	"iter"

	"example.com/sealgate/internal/strictjson"
)

// Texts yields each member's name and its value as people read it: a string's text, or
// any other value's JSON.
func (h Header) Texts() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for _, member := range h.Object {
			text, isText := strictjson.Text(member.Value)
			if !isText {
				text = string(member.Value)
			}
			if !yield(member.Name, text) {
				return
			}
		}
	}
}
