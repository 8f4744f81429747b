// Package subset works out which items a checksum was taken over, when more items are at
// hand than it covers. The checksum is a sum or an XOR of the items' hashes.
//
// Both searches only propose an answer. The caller checks it against a wider, keyed hash,
// so a limit here can leave a question open but cannot make a wrong answer pass.
package subset

import "slices"

// mostHalves bounds the time and memory of one [BySum]: about 20 ms and 10 MB.
const mostHalves = 1 << 17

// BySum returns the places of k values that add up to target, modulo 2^64, and that accept
// agrees to. It finds any 2 values, 4 of 500, 6 of 90, 8 of 40, or any number of 19, and
// likewise all but that many. Beyond that it does not search, and searched is false.
func BySum(values []uint64, k int, target uint64, accept func(places []int) bool) (places []int, searched bool) {
	if k < 0 || k > len(values) {
		return nil, true
	}
	if k <= len(values)-k {
		return fewBySum(values, k, target, accept)
	}
	var total uint64
	for _, value := range values {
		total += value
	}
	others, searched := fewBySum(values, len(values)-k, total-target, func(others []int) bool { return accept(complement(others, len(values))) })
	if others == nil {
		return nil, searched
	}
	return complement(others, len(values)), true
}

// fewBySum meets in the middle: it lists the sums of all possible first halves of the answer,
// and then looks up what each possible second half lacks.
func fewBySum(values []uint64, k int, target uint64, accept func(places []int) bool) (places []int, searched bool) {
	firstSize, secondSize := k/2, k-k/2
	if secondSize > 1 && exceeds(len(values), secondSize, mostHalves) {
		return nil, false
	}
	// firsts has, for each sum, where in halves the choice with the lowest places begins.
	firsts, halves := map[uint64]int{}, []int(nil)
	eachChoice(values, firstSize, func(choice []int, sum uint64) bool {
		if _, found := firsts[sum]; !found {
			firsts[sum], halves = len(halves), append(halves, choice...)
		}
		return true
	})
	eachChoice(values, secondSize, func(second []int, sum uint64) bool {
		at, found := firsts[target-sum]
		if !found {
			return true
		}
		first := halves[at : at+firstSize]
		if firstSize > 0 && first[firstSize-1] >= second[0] {
			return true
		}
		if whole := append(append([]int{}, first...), second...); accept(whole) {
			places = whole
		}
		return places == nil
	})
	return places, true
}

// eachChoice yields every choice of size places, with the sum of their values, until yield
// returns false. A choice is in ascending order, and those with a lower last place come first.
func eachChoice(values []uint64, size int, yield func(choice []int, sum uint64) bool) {
	choice := make([]int, size)
	var fill func(left, below int, sum uint64) bool
	fill = func(left, below int, sum uint64) bool {
		if left == 0 {
			return yield(choice, sum)
		}
		for place := left - 1; place < below; place++ {
			choice[left-1] = place
			if !fill(left-1, place, sum+values[place]) {
				return false
			}
		}
		return true
	}
	fill(size, len(values), 0)
}

// exceeds reports whether there are more than limit ways to choose k of n, for k up to n/2.
func exceeds(n, k, limit int) bool {
	ways := 1
	for i := range k {
		if ways = ways * (n - i) / (i + 1); ways > limit {
			return true
		}
	}
	return false
}

func complement(sorted []int, n int) []int {
	rest := make([]int, 0, n-len(sorted))
	for place := range n {
		if _, found := slices.BinarySearch(sorted, place); !found {
			rest = append(rest, place)
		}
	}
	return rest
}
