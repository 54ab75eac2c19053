//go:build !linux

package usage

func processorModel() string { return "" }

// PinThread needs Linux.
func PinThread(int) error { return Supported() }
