package main

import (
	"math"
	"slices"
	"strconv"
	"testing"
)

func TestRotationKeepsProductsAndFillsThePadding(t *testing.T) {
	a, b := make([]float32, scaleDimension), make([]float32, scaleDimension)
	for i := range 256 {
		a[i], b[i] = 1, float32(i%3)
	}
	rotate := randomRotation()
	rotate(a)
	rotate(b)
	var product float64
	for i := range a {
		product += float64(a[i] * b[i])
	}
	if math.Abs(product-255) > 0.01 || slices.Contains(a, 0) {
		t.Errorf("the product is %v, want 255, of %v", product, a)
	}
}

func TestNearestTenRanksByCosine(t *testing.T) {
	nearest := nearestTen{query: []float32{1, 0}}
	for _, n := range []int{12, 3, 7, 0, 11, 5, 9, 1, 10, 4, 8, 2, 6} {
		// The angle grows with n, and so does the length, which must not count.
		length, angle := float64(1+n*n), float64(n)/10
		nearest.offer(strconv.Itoa(n), []float32{float32(length * math.Cos(angle)), float32(length * math.Sin(angle))}, length)
	}
	nearest.offer("zero", []float32{0, 0}, 0)
	if want := []string{"0", "1", "2", "3", "4", "5", "6", "7", "8", "9"}; !slices.Equal(nearest.ids, want) {
		t.Errorf("got %v, want %v", nearest.ids, want)
	}
}
