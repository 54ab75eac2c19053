package main

import (
	"math"
	"slices"
)

// median is NaN for no values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// mean is NaN for no values.
func mean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

func geometricMean(values []float64) float64 { return math.Exp(mean(mapFigures(values, math.Log))) }

// mapFigures takes one figure from each item.
func mapFigures[T any](items []T, figure func(T) float64) []float64 {
	figures := make([]float64, len(items))
	for i, item := range items {
		figures[i] = figure(item)
	}
	return figures
}

// roundOrder returns the order in which n servers run in a round. It rotates, so that none always goes first.
func roundOrder(round, n int) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = (round + i) % n
	}
	return order
}

// interleave measures n servers in turn, round after round, and returns each one's results.
func interleave[T any](rounds, n int, measure func(server int) (T, error)) ([][]T, error) {
	results := make([][]T, n)
	for round := range rounds {
		for _, i := range roundOrder(round, n) {
			result, err := measure(i)
			if err != nil {
				return nil, err
			}
			results[i] = append(results[i], result)
		}
	}
	return results, nil
}

// medians returns, for each server, the median of one figure over its results.
func medians[T any](results [][]T, figure func(T) float64) []float64 {
	return mapFigures(results, func(runs []T) float64 { return median(mapFigures(runs, figure)) })
}

// distances returns how far each of a is from its counterpart in b.
func distances(a, b []float64) []float64 {
	apart := make([]float64, len(a))
	for i := range a {
		apart[i] = math.Abs(a[i] - b[i])
	}
	return apart
}
