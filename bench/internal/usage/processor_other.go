//go:build !linux

package usage

func processorModel() string { return "" }
