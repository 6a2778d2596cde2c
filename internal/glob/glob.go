// Package glob matches Redis's patterns: *, ?, [a-z], [^abc] and \ to escape.
package glob

// Match reports whether pattern matches all of text, in time bounded by the product of their lengths.
func Match[Pattern, Text ~string | ~[]byte](pattern Pattern, text Text) bool {
	// Only the latest star ever needs to take more text, so there is no recursion.
	afterStar, starTaken := -1, 0
	at := 0
	for i := 0; i < len(text); {
		if at < len(pattern) && pattern[at] == '*' {
			at++
			if at == len(pattern) {
				return true
			}
			afterStar, starTaken = at, i
			continue
		}
		if at < len(pattern) {
			if next, matched := matchOne(pattern, at, text[i]); matched {
				at, i = next, i+1
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		starTaken++
		at, i = afterStar, starTaken
	}
	for at < len(pattern) && pattern[at] == '*' {
		at++
	}
	return at == len(pattern)
}

func matchOne[Pattern ~string | ~[]byte](pattern Pattern, at int, character byte) (next int, matched bool) {
	switch {
	case pattern[at] == '?':
		return at + 1, true
	case pattern[at] == '[':
		return matchClass(pattern, at+1, character)
	case pattern[at] == '\\' && at+1 < len(pattern):
		at++
	}
	return at + 1, pattern[at] == character
}

// matchClass lets the end of the pattern close an open class, as Redis does.
func matchClass[Pattern ~string | ~[]byte](pattern Pattern, at int, character byte) (next int, matched bool) {
	negated := at < len(pattern) && pattern[at] == '^'
	if negated {
		at++
	}
	for ; at < len(pattern) && pattern[at] != ']'; at++ {
		low, high := pattern[at], pattern[at]
		switch {
		case low == '\\' && at+1 < len(pattern):
			at++
			low, high = pattern[at], pattern[at]
		case at+2 < len(pattern) && pattern[at+1] == '-':
			at += 2
			low, high = min(low, pattern[at]), max(low, pattern[at])
		}
		matched = matched || (low <= character && character <= high)
	}
	return min(at+1, len(pattern)), matched != negated
}
