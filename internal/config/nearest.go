package config

import "strings"

// maxCompared bounds the work that a very long key can cause.
const maxCompared = 64

// nearest returns the known word that takes the fewest edits to reach from word.
func nearest(word string, known []string) string {
	word = strings.ToLower(word[:min(len(word), maxCompared)])
	best, fewest := "", 0
	for _, candidate := range known {
		if edits := editDistance(word, candidate); best == "" || edits < fewest {
			best, fewest = candidate, edits
		}
	}
	return best
}

// editDistance is the Levenshtein distance between the bytes of a and b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal, row[j+1] = row[j+1], min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
