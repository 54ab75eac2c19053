//go:build !linux

package usage

func processorModel() string { return "" }

// PinThread needs Linux.
func PinThread(int) (unpin func() error, err error) { return nil, Supported() }
