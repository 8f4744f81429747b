package subset

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func anyChoice([]int) bool { return true }

func randomWords(random *rand.Rand, n int) []uint64 {
	words := make([]uint64, n)
	for i := range words {
		words[i] = random.Uint64()
	}
	return words
}

func choose(random *rand.Rand, n, k int) []int {
	places := random.Perm(n)[:k]
	slices.Sort(places)
	return places
}

func TestBySumReachesItsStatedLimits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range [][2]int{{0, 0}, {5, 0}, {5, 5}, {200_000, 1}, {200_000, 2}, {500, 4}, {500, 496}, {90, 6}, {40, 8}, {19, 9}, {19, 10}} {
		values, want := randomWords(random, c[0]), choose(random, c[0], c[1])
		var target uint64
		for _, place := range want {
			target += values[place]
		}
		got, searched := BySum(values, c[1], target, anyChoice)
		require.True(t, searched, c)
		require.Equal(t, want, got, c)

		got, searched = BySum(values, c[1], target+1, anyChoice)
		require.True(t, searched, c)
		require.Nil(t, got, c)
	}
	_, searched := BySum(randomWords(random, 100), 50, 0, anyChoice)
	assert.False(t, searched)
}

func TestBySumUsesNoValueTwice(t *testing.T) {
	got, _ := BySum([]uint64{7, 1, 2, 3}, 2, 14, anyChoice)
	assert.Nil(t, got)
	got, _ = BySum([]uint64{7, 7, 7, 7, 7, 7, 7, 7}, 4, 28, anyChoice)
	assert.Equal(t, []int{0, 1, 2, 3}, got)
	got, _ = BySum([]uint64{7, 1}, 1, 7, func([]int) bool { return false })
	assert.Nil(t, got)
}

func TestByXORAtItsCapacity(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, words := range []int{1, 2, 16} {
		vectors := make([][]uint64, XORCapacity(words))
		for i := range vectors {
			vectors[i] = randomWords(random, words)
		}
		want, target := choose(random, len(vectors), len(vectors)/3), make([]uint64, words)
		for _, place := range want {
			for i := range target {
				target[i] ^= vectors[place][i]
			}
		}
		assert.Equal(t, want, ByXOR(vectors, target))
		assert.Nil(t, ByXOR(slices.Delete(vectors, want[0], want[0]+1), target))
	}
}
